import { Secret, TOTP } from 'otpauth';
import { type DemoUser, formatSubject, USERS } from './users.ts';

/** Both in PEM. */
interface Credential {
  readonly key: string;
  readonly certificate: string;
}

/** Made anew for each data folder, so that no key or token secret is published with the source. */
export interface DemoSecrets {
  readonly service: Credential;
  readonly identityProvider: Credential;
  /** Base32, by user id. */
  readonly tokens: Readonly<Record<string, string>>;
}

export function newTokenSecrets(): Record<string, string> {
  const owners = USERS.filter((user) => user.token !== 'none');
  return Object.fromEntries(owners.map((user) => [user.id, new Secret({ size: 20 }).base32]));
}

/** The app on this user's phone, if there is one. */
export function createAuthenticator(user: DemoUser, secrets: DemoSecrets): TOTP | undefined {
  const secret = secrets.tokens[user.id];
  return secret === undefined ? undefined : new TOTP({ issuer: 'Stile demo', label: formatSubject(user), secret });
}
