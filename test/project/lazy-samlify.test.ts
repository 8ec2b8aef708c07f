import { createRequire } from 'node:module';
import '@stile/loa-decision';
import '@stile/protocol-front';
import '@stile/response-signer';
import { loadSamlify } from '@stile/saml';
import { expect, test } from 'vitest';

const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => /[\\/]samlify[\\/]/.test(path));

test('the services on the login path do not load samlify', async () => {
  expect(isLoaded()).toBe(false);
  await loadSamlify();
  expect(isLoaded()).toBe(true);
});
