import type { PolicyDocument } from '@stile/assurance';
import { type AssuranceView, type Journal, PersonalData } from '@stile/journal';
import type { Sealer, Settings } from '@stile/runtime';
import { NO_ONE, type Population, populationOf } from '@stile/token-registry';
import { openView } from '../assurance-view.ts';
import { publishedPolicy } from '../storage.ts';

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
  journal: Journal | undefined,
  personal: Sealer,
  settings: Settings,
): Promise<Present> {
  if (journal === undefined || (await journal.log.missingTopics()).includes('assurance')) {
    return { population: NO_ONE, hasAnswered: false };
  }
  const view = await openView(journal, settings, { from: 'log' });
  const [{ document }, hasAnswered] = await Promise.all([
    publishedPolicy(journal, settings),
    holdsResponse(journal),
    view.catchUp(),
  ]);
  return { policy: document, population: populationOf(view, new PersonalData(view, personal)), hasAnswered, view };
}

async function holdsResponse({ log }: Journal): Promise<boolean> {
  for await (const batch of log.read('responses')) if (batch.length > 0) return true;
  return false;
}
