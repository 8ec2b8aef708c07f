import { createHmac, randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type Reply, StandIn } from './stand-in.ts';

const CLIENT_ID = '4711';
const API_KEY = Buffer.from('a key only for tests');

function modhex(hex: string): string {
  return hex.replace(/./g, (digit) => 'cbdefghijklnrtuv'.charAt(Number.parseInt(digit, 16)));
}

function sign(fields: Record<string, string>, key: Buffer): string {
  const pairs = Object.entries(fields).sort(([a], [b]) => (a < b ? -1 : 1));
  return createHmac('sha1', key)
    .update(pairs.map((pair) => pair.join('=')).join('&'))
    .digest('base64');
}

export interface YubiKey {
  /** In decimal, as Stepup stores it. */
  readonly identifier: string;
  readonly publicId: string;
  touch(): string;
}

/** The last four say OK, in a reply that must not be believed. */
type Behaviour = 'backend-error' | 'not-enough-answers' | 'unsigned' | 'wrong-signature' | 'other-nonce' | 'other-otp';

/** A stand-in for a server of Yubico's Validation Protocol 2.0. It insists on the signature that the protocol allows. */
export class Yubico extends StandIn<Behaviour> {
  /** In place of decryption: what each OTP holds. */
  readonly #made = new Map<string, { readonly publicId: string; readonly counter: number }>();
  readonly #last = new Map<string, { readonly counter: number; readonly nonce: string }>();
  #serial = 471_100;

  static open(): Promise<Yubico> {
    return new Yubico().listen();
  }

  /** For the `yubico` setting. */
  get settings() {
    return { clientId: CLIENT_ID, apiKey: API_KEY.toString('base64'), url: `${this.origin}/wsapi/2.0/verify` };
  }

  newKey(identifier: string = String(this.#serial++).padStart(8, '0')): YubiKey {
    const hex = BigInt(identifier).toString(16);
    const publicId = modhex(hex.padStart(hex.length > 12 ? 16 : 12, '0'));
    const touch = (): string => {
      const otp = publicId + modhex(randomBytes(16).toString('hex'));
      this.#made.set(otp, { publicId, counter: this.#made.size + 1 });
      return otp;
    };
    return { identifier, publicId, touch };
  }

  protected answer({ method, url = '' }: IncomingMessage): Reply {
    const { pathname, searchParams } = new URL(url, this.origin);
    if (method !== 'GET' || pathname !== '/wsapi/2.0/verify') return { status: 404, type: 'text/plain', body: '' };
    const { h, ...asked } = Object.fromEntries(searchParams);
    const { behaviour } = this;
    const status = this.#statusOf(asked, h);
    const fields = {
      t: new Date().toISOString().replace(/\.(\d+)Z/, 'Z0$1'),
      otp: behaviour === 'other-otp' ? this.newKey().touch() : (asked.otp ?? ''),
      nonce: behaviour === 'other-nonce' ? randomBytes(16).toString('hex') : (asked.nonce ?? ''),
      ...(status === 'OK' && { sl: '100' }),
      status,
    };
    const key = behaviour === 'wrong-signature' || status === 'NO_SUCH_CLIENT' ? Buffer.alloc(0) : API_KEY;
    const lines = Object.entries({ ...(behaviour !== 'unsigned' && { h: sign(fields, key) }), ...fields });
    return { status: 200, type: 'text/plain', body: `${lines.map((pair) => `${pair.join('=')}\r\n`).join('')}\r\n` };
  }

  #statusOf(asked: Record<string, string>, signature: string | undefined): string {
    const { id, otp, nonce = '' } = asked;
    if (!id || !otp || !/^[A-Za-z\d]{16,40}$/.test(nonce)) return 'MISSING_PARAMETER';
    if (id !== CLIENT_ID) return 'NO_SUCH_CLIENT';
    if (signature !== sign(asked, API_KEY)) return 'BAD_SIGNATURE';
    if (this.behaviour === 'backend-error') return 'BACKEND_ERROR';
    const made = this.#made.get(otp);
    if (made === undefined) return 'BAD_OTP';
    const last = this.#last.get(made.publicId);
    if (last?.counter === made.counter && last.nonce === nonce) return 'REPLAYED_REQUEST';
    if (made.counter <= (last?.counter ?? 0)) return 'REPLAYED_OTP';
    this.#last.set(made.publicId, { counter: made.counter, nonce });
    return this.behaviour === 'not-enough-answers' ? 'NOT_ENOUGH_ANSWERS' : 'OK';
  }
}
