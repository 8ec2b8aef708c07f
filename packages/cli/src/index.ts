export { createDeployment } from './storage.ts';
