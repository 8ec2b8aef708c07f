import { setTimeout as sleep } from 'node:timers/promises';
import type { EventOn } from '@stile/events';
import type { EventStore } from '@stile/projections';

export type LoginEvent = EventOn<'requests' | 'decisions' | 'responses'>;

const TOPICS = ['requests', 'decisions', 'responses'] as const;
const TRIES = 20;
const PAUSE_MS = 50;

async function readLogin(eventStore: EventStore, requestId: string, since: number): Promise<LoginEvent[]> {
  const events: LoginEvent[] = [];
  for (const topic of TOPICS) {
    for await (const entries of eventStore.read(topic, { since })) {
      for (const { event } of entries) {
        const begins = event?.type === 'AuthnRequestAccepted' && event.requestId === requestId;
        if (event && (begins || events.some(({ login }) => login === event.login))) events.push(event);
      }
    }
  }
  return events;
}

/** The events of the login that this AuthnRequest began. It waits for the signer's, which may follow the Response. */
export async function readLoginEvents(eventStore: EventStore, requestId: string, since: number): Promise<LoginEvent[]> {
  for (let tries = 1; ; tries++) {
    const events = await readLogin(eventStore, requestId, since);
    if (tries === TRIES || events.some(({ type }) => type === 'ResponseIssued')) return events;
    await sleep(PAUSE_MS);
  }
}
