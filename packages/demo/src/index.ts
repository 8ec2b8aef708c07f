export type { Listener } from './listener.ts';
export { promptAsideFor } from './prompt-aside.ts';
export { createParties } from './saml/parties.ts';
export { writeSettings } from './setup/files.ts';
export { initialiseFolder, openFolder } from './setup/folder.ts';
export { addHistory, DRAFT_FILE } from './setup/history.ts';
export { listenForVisitors, reserveGatewayPorts } from './setup/ports.ts';
export { seedLog } from './setup/seed.ts';
export { createSite } from './web/site.ts';
