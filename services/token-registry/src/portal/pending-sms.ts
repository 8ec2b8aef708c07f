// A code by SMS. It belongs to one session, one token and one number, and waits sealed in the store.
import { newSmsCode, type SmsSender, smsText } from '@stile/factors';
import { CommandRejected } from '@stile/registry';
import type { PortalRequest } from './portal-request.ts';

export interface SentCode {
  readonly to: string;
  readonly code: string;
  readonly expiresAt: number;
}

export interface PendingSms {
  readonly purpose: 'register' | 'vet';
  /** Whose phone it is, or is said to be. */
  readonly subject: string;
  readonly to: string;
}

function keyOf(visit: PortalRequest, tokenId: string): string {
  return `portal-sms:${visit.derive('sms', tokenId)}`;
}

function opened({ registry }: PortalRequest, key: string, sealed: string | undefined): SentCode | undefined {
  const sent = registry.keys.personal.openText<SentCode>(key, sealed);
  return sent !== undefined && Date.now() < sent.expiresAt ? sent : undefined;
}

/** Undefined if none was sent, or it has expired. */
export async function sentCode(visit: PortalRequest, tokenId: string): Promise<SentCode | undefined> {
  const key = keyOf(visit, tokenId);
  return opened(visit, key, await visit.http.site.store.get(key));
}

/** Gives a problem, in the visitor's words, if no message went out. */
export async function sendCode(visit: PortalRequest, tokenId: string, errand: PendingSms): Promise<string | undefined> {
  const { store, outside } = visit.http.site;
  const texter = outside.sms;
  if (texter === undefined) throw new CommandRejected('type-off');
  const key = keyOf(visit, tokenId);
  for (;;) {
    const before = await store.get(key);
    const earlier = opened(visit, key, before);
    // Sending the same code again lets a late first message work, but it must leave time to be typed.
    if (earlier?.to === errand.to && earlier.expiresAt - Date.now() > texter.codeLifetime / 2)
      return deliver(visit, texter, errand, earlier.code);
    const sent = { to: errand.to, code: newSmsCode(), expiresAt: Date.now() + texter.codeLifetime };
    const sealed = visit.registry.keys.personal.sealText(key, sent);
    if (!(await store.swap(key, before, sealed, texter.codeLifetime))) continue;
    const problem = await deliver(visit, texter, errand, sent.code);
    // A code that did not go out must not displace one that did.
    if (problem !== undefined) await store.swap(key, sealed, before ?? 'none', texter.codeLifetime);
    return problem;
  }
}

async function deliver(
  visit: PortalRequest,
  texter: SmsSender,
  { purpose, subject, to }: PendingSms,
  code: string,
): Promise<string | undefined> {
  const { http, registry, text } = visit;
  const language = (purpose === 'vet' && registry.personal.identity(subject)?.language) || http.frame.language;
  const sent = await texter.send(http.site.store, {
    subject,
    to,
    id: visit.derive('send', http.field('nonce'), code),
    text: smsText({ code, language, purpose, service: new URL(http.site.baseUrl).hostname }),
    ...(purpose === 'register' && { unproven: registry.keys.personal.hash('phone', to) }),
  });
  const { problems } = text.outside.sms;
  if (sent.result === 'limited') return problems.limited(Math.ceil((sent.until - Date.now()) / 60_000));
  return sent.result === 'unavailable' ? problems.unavailable : undefined;
}
