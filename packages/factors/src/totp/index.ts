import { Secret, TOTP } from 'otpauth';
import { normaliseCode } from '../codes.ts';
import type { Account, ImportResult, ImportRow, SharedSecret, TypedCodeFactor, Verification } from '../factor.ts';
import { invalid } from '../identifier.ts';
import { messages } from './messages.ts';

// RFC 6238 with the parameters that every authenticator app assumes.
const PARAMETERS = { algorithm: 'SHA1', digits: 6, period: 30 } as const;
const STEPS_OF_DRIFT = 1;
/** 80 bits. RFC 4226 asks for 128, but apps were enrolled with 80 for years. */
const LEAST_SECRET_LENGTH = 16;
const LONGEST_SECRET_LENGTH = 256;
/** 160 bits, as RFC 4226 advises. */
const NEW_SECRET_HEX_LENGTH = 40;

function findSecretFault(secret: string): string | undefined {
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
function timeSteps(timestamp: number): { readonly current: number; readonly last: number } {
  const current = TOTP.counter({ period: PARAMETERS.period, timestamp });
  return { current, last: current + STEPS_OF_DRIFT };
}

function provision({ issuer, name, seed }: Account): SharedSecret {
  const secret = Secret.fromHex(seed.slice(0, NEW_SECRET_HEX_LENGTH));
  // A colon separates the issuer from the account, even when it is escaped.
  const app = new TOTP({ ...PARAMETERS, issuer, label: name.replaceAll(':', '.'), secret });
  return { credential: { secret: secret.base32 }, uri: app.toString(), key: secret.base32 };
}

export const totp: TypedCodeFactor = {
  kind: 'typed-code',
  type: 'totp',
  names: { en: 'Authenticator app', nl: 'Authenticator-app' },
  icon: 'phone',
  rank: 40,
  defaultLevel: 2,
  reservesName: true,
  input: 'digits',
  messages,
  enrolment: { kind: 'shared-secret', provision },
  timeSteps,

  importToken({ identifier, secret: written = '' }: ImportRow): ImportResult {
    const secret = normaliseCode(written).replace(/=+$/, '').toUpperCase();
    const fault = findSecretFault(secret);
    if (fault !== undefined) return invalid(fault);
    // Written again, because the last character has spare bits, and one secret must have one spelling.
    const credential = { secret: Secret.fromBase32(secret).base32 };
    return { kind: 'valid', enrolment: { credential, ...(identifier && { label: identifier }) } };
  },

  async verify({ secret }, proof, now, { lastCounter = null } = {}): Promise<Verification> {
    if (!secret) throw new TypeError('A TOTP credential has no secret.');
    const token = normaliseCode(proof);
    if (!/^\d{6}$/.test(token)) return { result: 'malformed' };
    const driftAt = (timestamp: number, window: number): number | null =>
      TOTP.validate({ ...PARAMETERS, secret: Secret.fromBase32(secret), token, timestamp, window });
    const drift = driftAt(now, STEPS_OF_DRIFT);
    if (drift !== null) return { result: 'matched', counter: timeSteps(now).current + drift };
    const wasUsed = lastCounter !== null && driftAt(lastCounter * PARAMETERS.period * 1000, 0) !== null;
    return { result: 'wrong', ...(wasUsed && { wasUsed }) };
  },
};
