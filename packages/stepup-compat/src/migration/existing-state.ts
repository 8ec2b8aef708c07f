import type { PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import type { Sealer } from '@stile/keys';
import { type AssuranceView, type EventStore, openView, PersonalData, publishedPolicy } from '@stile/projections';
import { EMPTY_POPULATION, loadPopulation, type Population } from './subjects/population.ts';

/** What the log holds before a migration. */
interface ExistingState {
  readonly policy?: PolicyDocument;
  readonly population: Population;
  /** The gateway has issued a Response, so peers may rely on its keys. */
  readonly hasAnswered: boolean;
  /** It stays subscribed to the log. */
  readonly view?: AssuranceView;
}

/** Only reads: a dry run must create no topic. */
export async function readExistingState(
  eventStore: EventStore | undefined,
  personal: Sealer,
  settings: Settings,
): Promise<ExistingState> {
  if (eventStore === undefined || (await eventStore.log.missingTopics()).includes('assurance')) {
    return { population: EMPTY_POPULATION, hasAnswered: false };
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
