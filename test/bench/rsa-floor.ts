import { randomBytes, sign, verify } from 'node:crypto';
import { KEYS } from '../support/keys.ts';

const ROUNDS = 300;
// Signed: the request upstream, the Assertion and the Response. Verified: the same three, coming in.
const SIGNATURES_PER_LOGIN = 3;

/** The milliseconds of CPU that a login must spend on RSA alone, with keys of the gateway's size. */
export function rsaFloorMs(): number {
  const { privateKey, certificate } = KEYS.sp;
  const { publicKey } = certificate;
  const message = randomBytes(1024);
  const start = process.cpuUsage();
  for (let round = 0; round < ROUNDS; round++) {
    if (!verify('sha256', message, publicKey, sign('sha256', message, privateKey))) throw new Error('RSA failed.');
  }
  const { user, system } = process.cpuUsage(start);
  return ((user + system) / 1000 / ROUNDS) * SIGNATURES_PER_LOGIN;
}
