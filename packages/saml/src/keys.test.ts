import { expect, test } from 'vitest';
import { parsePublicKey } from './keys.ts';
import { KEYS, makeKey } from './testing/parties.ts';

test('a certificate is parsed once', () => {
  expect(parsePublicKey(KEYS.ec.certificate).equals(KEYS.ec.publicKey)).toBe(true);
  expect(parsePublicKey(KEYS.ec.certificate)).toBe(parsePublicKey(KEYS.ec.certificate));
});

test('a short RSA key is refused, with its size', async () => {
  const { certificate } = await makeKey(1024);
  expect(() => parsePublicKey(certificate)).toThrow(/only 1024 bits/);
});

test('half a certificate is refused', () => {
  expect(() => parsePublicKey(KEYS.peer.certificate.slice(0, 400))).toThrow(/not base64 X.509/);
});
