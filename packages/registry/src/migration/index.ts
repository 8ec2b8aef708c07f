export { type AdministratorPlan, planAdministrators } from './administrators.ts';
export { isMigrated } from './ids.ts';
export { type CasePlan, planLetterCase } from './letter-case.ts';
export { loadPopulation, NO_ONE, type Population } from './population.ts';
export { type ExportedToken, planTokens, type TokenPlan } from './tokens.ts';
