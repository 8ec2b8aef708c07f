import type { PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import type { Sealer } from '@stile/keys';
import { type AssuranceView, type EventStore, openView, PersonalData, publishedPolicy } from '@stile/projections';
import { loadPopulation, NO_ONE, type Population } from '@stile/registry';

/** What the log holds before a migration. */
export interface Present {
  readonly policy?: PolicyDocument;
  readonly population: Population;
  readonly hasAnswered: boolean;
  /** Still follows the log. */
  readonly view?: AssuranceView;
}

/** Creates nothing. */
export async function readPresent(
  eventStore: EventStore | undefined,
  personal: Sealer,
  settings: Settings,
): Promise<Present> {
  if (eventStore === undefined || (await eventStore.log.missingTopics()).includes('assurance')) {
    return { population: NO_ONE, hasAnswered: false };
  }
  const view = await openView(eventStore, settings, { from: 'log' });
  const [{ document }, hasAnswered] = await Promise.all([
    publishedPolicy(eventStore, settings),
    holdsResponse(eventStore),
    view.catchUp(),
  ]);
  return { policy: document, population: loadPopulation(view, new PersonalData(view, personal)), hasAnswered, view };
}

async function holdsResponse({ log }: EventStore): Promise<boolean> {
  for await (const batch of log.read('responses')) if (batch.length > 0) return true;
  return false;
}
