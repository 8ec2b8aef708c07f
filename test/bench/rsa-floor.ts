import { randomBytes, sign, verify } from 'node:crypto';
import { KEYS, type Key } from '../support/keys.ts';

const ROUNDS = 500;
// Signed: the request upstream, the Assertion and the Response. Verified: the same three, coming in.
const SIGNATURES_PER_LOGIN = 3;

/** The milliseconds of CPU that a broker with this key must spend on RSA alone, for one login. */
export function rsaFloorMs({ privateKey }: Key): number {
  const message = randomBytes(1024);
  const { publicKey } = KEYS.idp.certificate;
  const incoming = sign('sha256', message, KEYS.idp.privateKey);
  const start = process.cpuUsage();
  for (let round = 0; round < ROUNDS; round++) {
    sign('sha256', message, privateKey);
    if (!verify('sha256', message, publicKey, incoming)) throw new Error('RSA failed.');
  }
  const { user, system } = process.cpuUsage(start);
  return ((user + system) / 1000 / ROUNDS) * SIGNATURES_PER_LOGIN;
}
