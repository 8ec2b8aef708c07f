import { expect, test } from 'vitest';
import { ROOT, run, succeed } from '../support/processes.ts';

// In a process of its own, because other test files share this one and load samlify.
const PROGRAM = `
  import { createRequire } from 'node:module';
  import '@stile/loa-decision';
  import '@stile/protocol-front';
  import '@stile/response-signer';
  import { loadSamlify } from '@stile/saml';
  const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes('samlify'));
  const before = isLoaded();
  await loadSamlify();
  console.log(JSON.stringify([before, isLoaded()]));
`;

test('the services on the login path do not load samlify', async () => {
  const args = ['--import', 'tsx', '--input-type=module', '--eval', PROGRAM];
  expect(JSON.parse(await succeed(run(process.execPath, args, { cwd: ROOT })))).toEqual([false, true]);
});
