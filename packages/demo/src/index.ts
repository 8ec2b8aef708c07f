export { addressedFiles, POLICY, tokenList } from './files.ts';
export { type Listener, listenOnLoopback } from './listener.ts';
export type { LoginEvent } from './pages/timeline.ts';
export { promptAsideFor } from './prompt-aside.ts';
export { createParties } from './saml/parties.ts';
export { type DemoSecrets, newTokenSecrets } from './secrets.ts';
export { ADMINISTRATOR } from './users.ts';
export { createSite } from './web/site.ts';
