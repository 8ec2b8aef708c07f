export { formatNumber } from './format.ts';
export { GENERATED_SERVICES, generateHistory } from './generate/history.ts';
