export { isSigned, verifyEnveloped } from './verify.ts';
