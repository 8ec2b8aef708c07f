export { confirmWithStockSp } from './confirm.ts';
export { loadSamlify, type Samlify } from './load.ts';
export { readPortableValue, toPortableAnswer } from './portable.ts';
export { probeStockSp } from './probe.ts';
export { readAsStockSp } from './read.ts';
