import { MAX_SENDS } from '@stile/assurance';
import { derivedId, type EventOf } from '@stile/events';
import { type Credential, newSmsCode, type Sent, type SmsSender, type SwapStore, smsText } from '@stile/factors';
import { chooseLanguage, nameIn } from '@stile/pages';
import { type CallResult, type LoginFields, loginField, type Texted } from '@stile/sessions';
import { countFault, type Logger, loginFields } from '@stile/telemetry';
import { boundTo, type DecisionContext, ifBound } from './context.ts';
import type { ExternalCall } from './external-calls.ts';

const SENDS = Array.from({ length: MAX_SENDS }, (_, index) => index + 1);

export interface Sender {
  /** Undefined if no carrier is set up. */
  readonly texter: SmsSender | undefined;
  readonly store: SwapStore;
  readonly timeoutMs: number;
  readonly logger: Logger;
}

/** The last code that this login made for a token. It may have expired. */
export function codeFor(step: DecisionContext, tokenId: string): LoginFields['private code 1'] | undefined {
  return SENDS.map((send) => ifBound(step.session.get(`private code ${send}`), step, tokenId)).findLast(Boolean);
}

export function textedFor(step: DecisionContext, tokenId: string): Texted | undefined {
  const findings = SENDS.flatMap((send) => deliveryOf(step, tokenId, send) ?? []);
  const last = findings.at(-1);
  return (
    last && {
      sent: findings.filter(({ delivery }) => delivery === 'sent').length,
      last: last.delivery ?? 'unknown',
      retryAt: last.retryAt,
    }
  );
}

export function deliveryOf(step: DecisionContext, tokenId: string, send: number): CallResult | undefined {
  return ifBound(step.session.get(`private finding send ${send}`), step, tokenId);
}

/** The errand that texts a code. Undefined if it has been run, or the login may ask for no more. */
export function texting(
  event: EventOf<'CodeRequested'>,
  step: DecisionContext,
  { subject, credential }: { readonly subject: string; readonly credential?: Credential },
  { texter, store, timeoutMs, logger }: Sender,
): ExternalCall | undefined {
  const { login, tokenId, send } = event;
  const name = `send ${send}` as const;
  if (!SENDS.includes(send) || step.session.has(`private finding ${name}`)) return undefined;
  const { now } = step.inputs;
  const bound = boundTo(step, tokenId);
  const silence: CallResult = { ...bound, time: now, delivery: 'failed' };
  const to = credential?.identifier;
  if (texter === undefined || to === undefined) {
    const message = 'No code can be sent: stile.yaml has no sms section, or personal.key does not open the number.';
    countFault('token-unusable');
    logger.error({ ...loginFields(event), tokenId, code: 'token-unusable' }, message);
    return { name, timeoutMs, silence, call: async () => silence };
  }

  // A code that still lives is sent again, so that a late first message works as well, and a guess gains nothing.
  const earlier = codeFor(step, tokenId);
  const code = earlier !== undefined && now < earlier.until ? earlier.code : newSmsCode();
  const sending = { subject, id: derivedId(login, name), to, text: textOf(code, step, send) };
  return {
    name,
    timeoutMs,
    silence,
    notes: loginField(`private code ${send}`, { ...bound, code, until: now + texter.codeLifetime }),
    call: async () => ({ ...silence, ...findingOf(await texter.send(store, sending)) }),
  };
}

function textOf(code: string, { session, inputs, policy }: DecisionContext, send: number): string {
  const language = chooseLanguage({ query: session.get(`send ${send}`)?.language });
  const { sp } = inputs.request;
  const names = session.get('start')?.serviceNames ?? policy.serviceProvidersById.get(sp)?.names ?? {};
  return smsText({ code, language, purpose: 'login', service: nameIn(names, language) ?? sp });
}

function findingOf(sent: Sent): Pick<CallResult, 'delivery' | 'retryAt'> {
  if (sent.result === 'limited') return { delivery: 'limited', retryAt: sent.until };
  // `repeated` follows a session that lost its note of the first message, and with it that message's code.
  return { delivery: sent.result === 'sent' ? 'sent' : 'failed' };
}
