import type { Verdict } from '@stile/assurance';
import { Secret, TOTP } from 'otpauth';
import type { Credential, Enrolment, Factor, Listing } from '../factor.ts';
import { compact } from '../typed.ts';

// RFC 6238 with the parameters that every authenticator app assumes.
const PARAMETERS = { algorithm: 'SHA1', digits: 6, period: 30 } as const;
const STEPS_OF_DRIFT = 1;
/** 80 bits. RFC 4226 asks for 128, but apps were enrolled with 80 for years. */
const LEAST_SECRET_LENGTH = 16;
const LONGEST_SECRET_LENGTH = 256;

function faultOf(secret: string): string | undefined {
  if (secret === '') return 'secret is empty. A totp token needs its secret, in base32.';
  if (!/^[A-Z2-7]+$/.test(secret))
    return 'secret is not base32. It may hold only the letters A to Z and the digits 2 to 7.';
  if (secret.length < LEAST_SECRET_LENGTH)
    return `secret is too short. It needs ${LEAST_SECRET_LENGTH} characters or more.`;
  if (secret.length > LONGEST_SECRET_LENGTH)
    return `secret is longer than ${LONGEST_SECRET_LENGTH} characters. Check the column.`;
  return undefined;
}

/** The time steps whose codes are accepted at this moment. */
export function totpWindow(timestamp: number): { readonly current: number; readonly last: number } {
  const current = TOTP.counter({ period: PARAMETERS.period, timestamp });
  return { current, last: current + STEPS_OF_DRIFT };
}

/** Whether `proof` is the code of this time step, however long ago that was. */
export function isCodeOfStep({ secret = '' }: Credential, proof: string, step: number | null): boolean {
  if (step === null) return false;
  const at = { timestamp: step * PARAMETERS.period * 1000, window: 0 };
  return TOTP.validate({ ...PARAMETERS, ...at, secret: Secret.fromBase32(secret), token: compact(proof) }) !== null;
}

export const totp: Factor = {
  kind: 'totp',

  enrol({ identifier, secret: written = '' }: Listing): Enrolment | { readonly fault: string } {
    const secret = compact(written).replace(/=+$/, '').toUpperCase();
    const fault = faultOf(secret);
    if (fault !== undefined) return { fault };
    // Written again, because the last character has spare bits, and one secret must have one spelling.
    return { credential: { secret: Secret.fromBase32(secret).base32 }, ...(identifier && { label: identifier }) };
  },

  async verify({ secret }: Credential, proof: string, now: number): Promise<Verdict> {
    if (!secret) throw new TypeError('A TOTP credential has no secret.');
    const token = compact(proof);
    if (!/^\d{6}$/.test(token)) return { result: 'malformed' };
    const timestamp = now;
    const drift = TOTP.validate({
      ...PARAMETERS,
      secret: Secret.fromBase32(secret),
      token,
      timestamp,
      window: STEPS_OF_DRIFT,
    });
    if (drift === null) return { result: 'wrong' };
    return { result: 'matched', counter: totpWindow(timestamp).current + drift };
  },
};
