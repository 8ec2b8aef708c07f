import type { Factor } from './factor.ts';
import { totp } from './totp/index.ts';
import { webauthn } from './webauthn/index.ts';

export type * from './factor.ts';
export { requestOptions, verifyAssertion } from './webauthn/assertion.ts';
export { newChallenge } from './webauthn/index.ts';
export { creationOptions, type Enrolling, type Registered, verifyRegistration } from './webauthn/registration.ts';
export { rpIdOf } from './webauthn/relying-party.ts';

/** By token type. */
export const FACTORS: ReadonlyMap<string, Factor> = new Map([
  ['totp', totp],
  ['webauthn', webauthn],
]);
