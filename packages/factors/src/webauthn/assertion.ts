import type { Verdict } from '@stile/assurance';
import type { Credential } from '../factor.ts';
import { readAssertion, wasFramed } from './answer.ts';
import { type Ceremony, readPasskey, TIMEOUT_MS, toCredentialDescriptor } from './credential.ts';

/** For `navigator.credentials.get()`, as JSON. */
export function requestOptions(credential: Credential, challenge: string): object {
  const passkey = readPasskey(credential);
  return {
    rpId: passkey.rpId,
    challenge,
    allowCredentials: [toCredentialDescriptor(passkey)],
    // The first factor was given upstream, so presence is enough.
    userVerification: 'discouraged',
    timeout: TIMEOUT_MS,
  };
}

/** Compares the signature counter with the one at registration. The caller compares it with that of the last use. */
export async function verifyAssertion(credential: Credential, text: string, ceremony: Ceremony): Promise<Verdict> {
  const { id, publicKey, rpId, counter, deviceBound } = readPasskey(credential);
  const answer = readAssertion(text);
  if (answer === undefined) return { result: 'malformed' };
  if (answer.id !== id || wasFramed(answer)) return { result: 'wrong' };

  const { verifyAuthenticationResponse } = await import('@simplewebauthn/server');
  const checked = await verifyAuthenticationResponse({
    response: { ...answer, clientExtensionResults: {} },
    expectedChallenge: ceremony.challenge,
    expectedOrigin: ceremony.origin,
    expectedRPID: rpId,
    // The library looks at the counter before the signature, and only a signed counter may raise a suspicion.
    credential: { id, publicKey: Uint8Array.from(Buffer.from(publicKey, 'base64url')), counter: 0 },
    requireUserVerification: false,
  }).catch(() => undefined);
  if (!checked?.verified) return { result: 'wrong' };

  const { newCounter, credentialDeviceType } = checked.authenticationInfo;
  if (deviceBound && credentialDeviceType !== 'singleDevice') return { result: 'wrong' };
  if (Number(counter) > 0 && newCounter <= Number(counter)) return { result: 'replayed' };
  // WebAuthn 6.1.1: an authenticator without a counter always gives 0.
  return { result: 'matched', counter: newCounter === 0 ? null : newCounter };
}
