import type { PolicyDocument } from '@stile/assurance';
import type { ExternalClients } from './external/index.ts';
import type { Factor } from './factor.ts';
import { provider } from './provider/index.ts';
import { sms } from './sms/index.ts';
import { totp } from './totp/index.ts';
import { webauthn } from './webauthn/index.ts';
import { yubikey } from './yubikey/index.ts';

type Providers = Pick<PolicyDocument, 'tokenProviders'>;

/** The types that need no policy. This YubiKey has no validation service: `factorFor` gives one that has. */
export const FACTORS: ReadonlyMap<string, Factor> = new Map([
  ['totp', totp],
  ['webauthn', webauthn],
  ['sms', sms],
  ['yubikey', yubikey(undefined)],
]);

export function tokenTypes({ tokenProviders = {} }: Providers): string[] {
  return [...new Set([...FACTORS.keys(), ...Object.keys(tokenProviders)])];
}

/** A provider replaces the built-in type of its name, since the two would share one level. */
export function factorFor(
  type: string,
  { tokenProviders = {} }: Providers,
  outside: ExternalClients = {},
): Factor | undefined {
  if (Object.hasOwn(tokenProviders, type)) return provider;
  return type === 'yubikey' ? yubikey(outside.yubico) : FACTORS.get(type);
}
