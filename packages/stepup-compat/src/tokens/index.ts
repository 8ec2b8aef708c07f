export { readSecondFactors, type SecondFactor, type SecondFactors, TABLE_INVALID } from './second-factors.ts';
