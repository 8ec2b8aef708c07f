export { examine } from './examine.ts';
export { asJson, asText } from './format.ts';
export { parseCapture } from './input.ts';
export { inspect } from './inspect.ts';
export { checkRequest } from './request.ts';
