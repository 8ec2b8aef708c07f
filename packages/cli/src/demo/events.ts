import { setTimeout as sleep } from 'node:timers/promises';
import type { LoginEvent } from '@stile/demo';
import type { EventStore } from '@stile/projections';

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

/** The browser can be quicker than the signer's own event, which is appended after the Response is handed over. */
export async function eventsOfRequest(eventStore: EventStore, requestId: string, since: number): Promise<LoginEvent[]> {
  for (let tries = 1; ; tries++) {
    const events = await readLogin(eventStore, requestId, since);
    if (tries === TRIES || events.some(({ type }) => type === 'ResponseIssued')) return events;
    await sleep(PAUSE_MS);
  }
}
