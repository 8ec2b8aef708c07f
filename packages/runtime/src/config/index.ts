export { settingsFile, unknownVariables } from './environment.ts';
export { loadSettings } from './load.ts';
export { BASE_URL_COMPLAINT, isLoopback, parseBaseUrl } from './urls.ts';
