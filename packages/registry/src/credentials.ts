import { randomBytes } from 'node:crypto';
import type { ApiCredential } from '@stile/assurance';
import { newId } from '@stile/events';
import { issueCredential, revokeCredential } from './commands/roles.ts';
import { type Caller, OPERATOR } from './permissions.ts';
import type { Registry } from './registry.ts';

/** The prefix lets secret scanners know one. Then come its stream and its secret. */
const BEARER = /^stile_([0-9a-f]{32})([0-9a-f]{64})$/;

export type CredentialOptions = Omit<ApiCredential, 'id' | 'issuedAt'>;

/** The bearer credentials of the admin API. Only the operator makes and revokes them. */
export class Credentials {
  readonly #registry: Registry;

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  /** Returns the bearer token, which cannot be shown again. */
  async issue(options: CredentialOptions): Promise<string> {
    const [stream, secret] = [this.#streamId(options.name), randomBytes(32).toString('hex')];
    await this.#registry.run(
      stream,
      issueCredential({ id: newId(), ...options }, this.#registry.codes.digest(secret)),
      OPERATOR,
    );
    return `stile_${stream}${secret}`;
  }

  async revoke(name: string): Promise<void> {
    await this.#registry.run(this.#streamId(name), revokeCredential, OPERATOR);
  }

  list(): ApiCredential[] {
    return [...this.#registry.view.usersWithPermissions()].flatMap(([, { credential }]) => credential ?? []);
  }

  /** Undefined if the token is wrong, revoked or expired. The view must have caught up. */
  authenticate(bearer: string): Caller | undefined {
    const { view, personal, codes } = this.#registry;
    const [, stream = '', secret = ''] = BEARER.exec(bearer) ?? [];
    const credential = view.user(stream)?.credential;
    if (credential === undefined || Date.now() >= (credential.expiresAt ?? Infinity)) return undefined;
    if (codes.indexIn(personal.digests(stream, credential.id), secret) < 0) return undefined;
    return { kind: 'api', name: credential.name, stream, credentialId: credential.id };
  }

  #streamId(name: string): string {
    return this.#registry.keys.subjects.hash('credential', name);
  }
}
