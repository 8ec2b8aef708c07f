import { expect, test } from 'vitest';
import { resolveRpId } from './relying-party.ts';

const derive = (gateway, registry, rpId) =>
  resolveRpId({
    baseUrl: `https://${gateway}`,
    registry: registry && { baseUrl: `https://${registry}` },
    webauthn: { rpId },
  });

test.each([
  ['localhost:8080', 'localhost:8081', undefined, 'localhost'],
  ['gw.example.org', undefined, undefined, 'gw.example.org'],
  ['gw.example.org', 'gw.example.org/registry', undefined, 'gw.example.org'],
  ['gw.mfa.example.org', 'tokens.mfa.example.org', undefined, 'mfa.example.org'],
  ['mfa.example.ac.uk', 'tokens.mfa.example.ac.uk', undefined, 'mfa.example.ac.uk'],
  ['gw.mfa.example.org', 'tokens.mfa.example.org', 'example.org', 'example.org'],
])('%s and %s, with the setting %s, use %s', (gateway, registry, setting, rpId) => {
  expect(derive(gateway, registry, setting)).toEqual({ kind: 'resolved', rpId });
});

test.each([
  ['127.0.0.1:8080', 'localhost', undefined, /IP address. Replace 127.0.0.1/],
  ['localhost', '[::1]:8081', 'localhost', /IP address/],
  ['one.ac.uk', 'two.ac.uk', undefined, /share no domain/],
  ['one.github.io', 'two.github.io', undefined, /share no domain/],
  ['example.org', 'myexample.org', undefined, /share no domain/],
  ['gw.localhost', 'tokens.localhost', undefined, /share no domain/],
  ['gw.example.org', 'tokens.example.org', 'gw.example.org', /webauthn.rpId gw.example.org does not serve/],
  ['gw.example.org', undefined, 'org', /does not serve/],
])('%s and %s, with the setting %s, cannot have passkeys', (gateway, registry, setting, fault) => {
  expect(derive(gateway, registry, setting).fault).toMatch(fault);
});
