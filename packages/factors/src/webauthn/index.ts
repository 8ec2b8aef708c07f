import { randomBytes } from 'node:crypto';
import type { Verdict } from '@stile/assurance';
import type { Ceremony, Credential, Factor } from '../factor.ts';
import { requestOptions, verifyAssertion } from './assertion.ts';

export function newChallenge(): string {
  return randomBytes(32).toString('base64url');
}

export const webauthn: Factor = {
  kind: 'webauthn',
  enrol: () => ({ fault: 'type webauthn cannot be imported. Its owner adds a passkey in self-service.' }),
  requestOptions,
  async verify(credential: Credential, proof: string, _now: number, ceremony?: Ceremony): Promise<Verdict> {
    return ceremony === undefined ? { result: 'wrong' } : verifyAssertion(credential, proof, ceremony);
  },
};
