import { DEFAULT_POLICY } from '@stile/assurance';
import { expect, test } from 'vitest';
import { Findings } from './findings.ts';
import { checkExternalServices, checkHeldTypes, checkNamedTypes } from './token-types.ts';

class Kept extends Findings {
  readonly lines: string[] = [];
  override ok = (message) => void this.lines.push(`ok ${message}`);
  override warning = (message) => void this.lines.push(`warning ${message}`);
  override problem = (message) => void this.lines.push(`problem ${message}`);
}

async function found(check) {
  const findings = new Kept();
  await check(findings);
  return findings.lines;
}

const sms = { carrier: 'http', url: 'http://127.0.0.1:1/send?account=7', http: {}, apiKey: 'key' };
const yubico = { clientId: '1', url: 'http://127.0.0.1:1/verify' };

test('a missing API key of one service hides nothing about the other', async () => {
  expect(await found((findings) => checkExternalServices({ sms, yubico }, findings))).toEqual([
    'ok The SMS carrier at 127.0.0.1:1 has an API key. It was not called',
    expect.stringMatching(/^problem .*yubico has no API key. Set yubico.apiKeyFile or STILE_YUBICO_API_KEY/),
  ]);
});

test('a type that the policy lists must be set up, and one that only has its default level need not', async () => {
  const policy = { ...DEFAULT_POLICY, institutions: { 'example.org': { tokenTypes: ['totp', 'sms', 'yubikey'] } } };
  expect(await found((findings) => checkNamedTypes({}, DEFAULT_POLICY, findings))).toEqual([]);
  expect(await found((findings) => checkNamedTypes({ sms }, policy, findings))).toEqual([
    expect.stringMatching(/^warning .* yubikey, but yubico is not set/),
  ]);
});

test('live tokens of a type that cannot work are counted', async () => {
  const tokens = ['totp', 'sms', 'sms', 'yubikey', 'tiqr'].map((type) => ({ type, state: 'vetted' }));
  const users = [['a', { tokens: [...tokens, { type: 'sms', state: 'revoked' }] }]];
  expect(await found((findings) => checkHeldTypes({ yubico }, DEFAULT_POLICY, users, findings))).toEqual([
    expect.stringMatching(/^problem 2 tokens of the type sms cannot be used: sms is not set/),
    'warning 1 token of the type tiqr cannot be used: the policy gives that type no level.',
  ]);
});
