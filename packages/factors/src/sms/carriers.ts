import { loadApiKey, type SmsSettings } from '@stile/config';
import { call, type Failure, failure, type Request } from '../external/call.ts';

const SPRYNG_URL = 'https://rest.spryngsms.com/v1/messages';

const KEY = {
  read: (text: string): string | undefined => (/^[!-~]+$/.test(text) ? text : undefined),
  form: 'one line of ASCII, without spaces',
};

interface Sms {
  /** In E.164. */
  readonly to: string;
  readonly text: string;
}

/** Never rejects. */
export type Carrier = (sms: Sms) => Promise<{ readonly result: 'taken' } | Failure>;

function post(authorization: string, type: string, body: string): Request {
  return { method: 'POST', headers: { accept: 'application/json', authorization, 'content-type': type }, body };
}

/** Spryng's REST API, version 1. It writes numbers without the plus sign. */
function spryng({ url = SPRYNG_URL, sender, route, timeout }: SmsSettings, key: () => string): Carrier {
  const originator = sender.replace('+', '');
  return async ({ to, text }) => {
    const body = JSON.stringify({ body: text, encoding: 'auto', originator, recipients: [to.slice(1)], route });
    const reply = await call(url, post(`Bearer ${key()}`, 'application/json', body), timeout);
    if (reply.result === 'failed') return reply;
    return hasMessageId(reply.body) ? { result: 'taken' } : failure('Its reply names no message. Check the URL.');
  };
}

function hasMessageId(body: string): boolean {
  try {
    return Boolean(JSON.parse(body).id);
  } catch {
    return false;
  }
}

function generic({ url = '', sender, http, timeout }: SmsSettings, key: () => string): Carrier {
  const { format, toField, textField, senderField, username } = http;
  return async ({ to, text }) => {
    const fields = { [toField]: to, [senderField]: sender, [textField]: text };
    const login =
      username === undefined ? `Bearer ${key()}` : `Basic ${Buffer.from(`${username}:${key()}`).toString('base64')}`;
    const request =
      format === 'json'
        ? post(login, 'application/json', JSON.stringify(fields))
        : post(login, 'application/x-www-form-urlencoded', String(new URLSearchParams(fields)));
    const reply = await call(url, request, timeout);
    return reply.result === 'failed' ? reply : { result: 'taken' };
  };
}

export function createCarrier(settings: SmsSettings, onError: (error: unknown) => void): Carrier {
  return { spryng, http: generic }[settings.carrier](settings, loadApiKey('sms', settings, KEY, onError));
}
