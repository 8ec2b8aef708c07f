export {
  checkDocument,
  configurationSchema,
  identitySchema,
  institutionsSchema,
  whitelistSchema,
} from './documents.ts';
export { translateInstitutions, translateOptions } from './institutions.ts';
export { type Fault, formatFault, locatorFor, parseJson } from './json.ts';
export {
  DEFAULT_REMEMBER_SECONDS,
  type Translation,
  toStepupEntry,
  translateServiceProviders,
} from './service-providers.ts';
export { noteOnProvider, type StepupFiles, type TranslatedStepup, translateStepupFiles } from './translate.ts';
