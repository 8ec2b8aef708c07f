export { describeFailure, withCode } from './describe-failure.ts';
export { StileError } from './stile-error.ts';
