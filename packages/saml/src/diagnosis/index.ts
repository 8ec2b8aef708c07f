export { type Outline, outline } from './outline.ts';
export { explainRequestRefusal } from './request.ts';
export { explainResponseRefusal } from './response.ts';
