export { type Failure, HttpRefusal, reportFailure } from '@stile/registry';
