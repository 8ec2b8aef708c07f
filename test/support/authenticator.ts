import { createHash, generateKeyPairSync, type KeyObject, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import type { Batch } from './maker.ts';
import type { Page, Submission } from './page.ts';

const FLAG = { present: 0x01, backupEligible: 0x08, credential: 0x40 };

export interface AuthenticatorOptions {
  /** Signs the attestation. Without it there is none. */
  readonly batch?: Batch;
  /** Eligible for backup, and without a counter, as synced passkeys are. */
  readonly synced?: boolean;
}

/** Ways in which an answer can differ from an honest one. */
export interface Quirks {
  readonly rpId?: string;
  readonly absent?: boolean;
  readonly backupEligible?: boolean;
  readonly clientData?: Readonly<Record<string, unknown>>;
  /** The attestation format that the statement claims. */
  readonly format?: string;
}

const sha256 = (data: string | Buffer): Buffer => createHash('sha256').update(data).digest();
type Cbor = Parameters<typeof isoCBOR.encode>[0];
const cbor = (entries: [string | number, Cbor][]): Buffer => Buffer.from(isoCBOR.encode(new Map(entries)));

/** A browser and a device that holds one passkey, in software. */
export class Authenticator {
  readonly id = randomBytes(32);
  readonly privateKey: KeyObject = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
  /** The last one given. Lower it to play a clone. */
  counter = 0;
  readonly #options: AuthenticatorOptions;

  constructor(options: AuthenticatorOptions = {}) {
    this.#options = options;
  }

  /** Answers the passkey button on this page, be it to register or to log in. */
  fill(page: Page, quirks?: Quirks): Submission {
    const button = page.all('#passkey')[0];
    if (!button) throw new Error(`Expected a passkey button, but got ${page}`);
    const options = JSON.parse(button.getAttribute('data-options') ?? '');
    const ceremony = button.getAttribute('data-ceremony') === 'create' ? 'create' : 'get';
    return page.fill('credential', this[ceremony](options, new URL(page.url).origin, quirks));
  }

  create(options: object, origin: string, quirks: Quirks = {}): string {
    const { rp, challenge, attestation } = options as { rp: { id: string }; challenge: string; attestation: string };
    const batch = attestation === 'none' ? undefined : this.#options.batch;
    const clientDataJSON = clientData('webauthn.create', challenge, origin, quirks);
    const { x = '', y = '' } = this.privateKey.export({ format: 'jwk' });
    const authData = Buffer.concat([
      this.#header(rp.id, FLAG.credential, quirks),
      batch ? Buffer.from(batch.aaguid.replaceAll('-', ''), 'hex') : Buffer.alloc(16),
      Buffer.of(0, this.id.length),
      this.id,
      cbor([
        [1, 2],
        [3, -7],
        [-1, 1],
        [-2, Buffer.from(x, 'base64url')],
        [-3, Buffer.from(y, 'base64url')],
      ]),
    ]);
    const signed = Buffer.concat([authData, sha256(clientDataJSON)]);
    const statement = new Map<string, Cbor>(
      batch && [
        ['alg', -7],
        ['sig', sign('sha256', signed, batch.privateKey)],
        ['x5c', [...batch.chain]],
      ],
    );
    const format = quirks.format ?? (batch ? 'packed' : 'none');
    const attestationObject = cbor([
      ['fmt', format],
      ['attStmt', statement],
      ['authData', authData],
    ]);
    return this.#answer({ clientDataJSON, attestationObject });
  }

  get(options: object, origin: string, quirks: Quirks = {}): string {
    const { rpId, challenge } = options as { rpId: string; challenge: string };
    const clientDataJSON = clientData('webauthn.get', challenge, origin, quirks);
    const authenticatorData = this.#header(rpId, 0, quirks);
    const signature = sign('sha256', Buffer.concat([authenticatorData, sha256(clientDataJSON)]), this.privateKey);
    return this.#answer({ clientDataJSON, authenticatorData, signature });
  }

  #header(rpId: string, extraFlags: number, quirks: Quirks): Buffer {
    const { synced } = this.#options;
    const flags = (quirks.absent ? 0 : FLAG.present) | ((quirks.backupEligible ?? synced) ? FLAG.backupEligible : 0);
    const counter = Buffer.alloc(4);
    counter.writeUInt32BE(synced ? 0 : ++this.counter);
    return Buffer.concat([sha256(quirks.rpId ?? rpId), Buffer.of(flags | extraFlags), counter]);
  }

  #answer(parts: Readonly<Record<string, Buffer>>): string {
    const id = this.id.toString('base64url');
    const response = Object.entries(parts).map(([name, bytes]) => [name, bytes.toString('base64url')]);
    return JSON.stringify({ id, rawId: id, type: 'public-key', response: Object.fromEntries(response) });
  }
}

function clientData(type: string, challenge: string, origin: string, quirks: Quirks): Buffer {
  return Buffer.from(JSON.stringify({ type, challenge, origin, crossOrigin: false, ...quirks.clientData }));
}
