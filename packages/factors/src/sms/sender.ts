import type { SmsSettings } from '@stile/config';
import { counter } from '@stile/telemetry';
import type { Carrier, Sms } from './carriers.ts';
import { type Budget, type Held, type SwapStore, spend } from './send-limit.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

export interface Sending extends Sms {
  /** The pseudonym of the user whom the message is counted against. */
  readonly subject: string;
  /** A second sending with this id sends nothing. */
  readonly id: string;
  /** A keyed hash of the number, if nobody has proven it yet. It may be a stranger's, so more limits apply. */
  readonly unproven?: string;
}

export type Sent = Held | { readonly result: 'sent' | 'unavailable' };

/** The only way to the carrier, so that no message escapes the limits. */
export class SmsSender {
  readonly #settings: SmsSettings;
  readonly #carrier: Carrier;

  constructor(settings: SmsSettings, carrier: Carrier) {
    this.#settings = settings;
    this.#carrier = carrier;
  }

  /** In milliseconds. */
  get codeLifetime(): number {
    return this.#settings.codeLifetime;
  }

  /** If present, the starts of the numbers that can be registered. */
  get prefixes(): readonly string[] | undefined {
    return this.#settings.prefixes;
  }

  /** A failed send counts too: after a time-out, the message may well have gone out. */
  async send(store: SwapStore, sending: Sending, now: number = Date.now()): Promise<Sent> {
    const held = await spend(store, this.#budgetsOf(sending), sending.id, now);
    if (held?.result === 'limited') {
      const number = sending.unproven === undefined ? 'proven' : 'new';
      counter('sms_limited', 'Text messages that a send limit held back').add(1, { number });
    }
    if (held !== undefined) return held;
    const reply = await this.#carrier({ to: sending.to, text: sending.text });
    return { result: 'failure' in reply ? 'unavailable' : 'sent' };
  }

  #budgetsOf({ subject, unproven }: Sending): Budget[] {
    const { userPerHour, userPerDay, newPerUserPerDay, newPerNumberPerDay, newPerHour } = this.#settings.limits;
    const hourly = { most: userPerHour, withinMs: HOUR };
    const user = { key: `sms:user:${subject}`, rules: [hourly, { most: userPerDay, withinMs: DAY }] };
    if (unproven === undefined) return [user];
    return [
      { key: `sms:new:user:${subject}`, rules: [{ most: newPerUserPerDay, withinMs: DAY }] },
      user,
      { key: `sms:new:number:${unproven}`, rules: [{ most: newPerNumberPerDay, withinMs: DAY }] },
      { key: 'sms:new:all', rules: [{ most: newPerHour, withinMs: HOUR }] },
    ];
  }
}
