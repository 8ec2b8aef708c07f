import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK, urlOfPort } from '../listener.ts';
import { TEXT } from '../messages/index.ts';
import type { Parties } from '../saml/parties.ts';
import type { DemoSecrets } from '../secrets.ts';
import { formatSubject, INSTITUTION, USERS } from '../users.ts';
import type { GatewayPorts } from './ports.ts';

const REWRITTEN = '# stile demo writes this file anew at each start.';

/** Written once, so that a visitor can edit it. */
export const POLICY = `# The demo's policy. Try minimumLevel: 2, then run stile policy apply with the stile.yaml beside this file.
serviceProviders:
  - metadata: ./sp.xml
    name: { en: ${TEXT.en.service}, nl: ${TEXT.nl.service} }
    minimumLevel: 1
institutions:
  ${INSTITUTION}: { activation: [desk, token, self-asserted] }
`;

/** For `stile tokens import`. */
export function tokenList({ tokens }: DemoSecrets): string {
  const rows = USERS.filter((user) => user.id in tokens).map(
    (user) => `${formatSubject(user)},${INSTITUTION},totp,${tokens[user.id]},${user.token === 'vetted'}\n`,
  );
  return `subject,institution,type,secret,vetted\n${rows.join('')}`;
}

/** Writes the files that name a port. */
export function writeSettings(folder: string, parties: Parties, ports: GatewayPorts): void {
  const files = {
    'stile.yaml': `${REWRITTEN}
baseUrl: ${urlOfPort(ports.gateway)}
listen: { host: ${LOOPBACK}, port: ${ports.gateway} }
registry: { baseUrl: '${urlOfPort(ports.registry)}', listen: { host: ${LOOPBACK}, port: ${ports.registry} } }
keys: ./keys
policy: ./policy.yaml
upstream: { metadata: ./idp.xml }
data: ./data
logLevel: warn
`,
    'sp.xml': parties.service.getMetadata(),
    'idp.xml': parties.identityProvider.getMetadata(),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
}
