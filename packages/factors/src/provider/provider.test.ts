import { expect, test } from 'vitest';
import { factorFor, tokenTypes } from '../lookup.ts';

const policy = { tokenProviders: { tiqr: {}, webauthn: {} } };
const tiqr = factorFor('tiqr', policy);
const identifier = 'sk2m1p-9f3a|Kim@example.org';

test("the policy's providers are types, and replace a built-in one of their name", () => {
  expect(tokenTypes(policy)).toEqual(['totp', 'webauthn', 'sms', 'yubikey', 'tiqr']);
  expect([factorFor('webauthn', policy).kind, factorFor('webauthn', {}).kind]).toEqual(['provider', 'passkey']);
  expect([factorFor('tiqr', {}), factorFor('constructor', policy)]).toEqual([undefined, undefined]);
});

test('an identifier is kept as it is, if XML can carry it', () => {
  expect(tiqr.importToken({ identifier }).enrolment).toEqual({ credential: { identifier } });
  for (const bad of [' ', 'a\u0000', '\ud800', 'a'.repeat(257)])
    expect(tiqr.importToken({ identifier: bad })).toHaveProperty('fault');
});

test("only the provider's word proves a token, and only for exactly that token", async () => {
  const verify = async (credential, asserted) =>
    (await tiqr.verify(credential, identifier, 0, { challenge: identifier, origin: '', asserted })).result;
  expect(await verify({ identifier }, identifier)).toBe('matched');
  expect(await verify({ identifier }, identifier.toLowerCase())).toBe('wrong');
  expect(await verify({ identifier }, undefined)).toBe('wrong');
  expect(await verify({ publicKey: 'of a passkey' }, undefined)).toBe('wrong');
});
