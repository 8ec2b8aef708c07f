import type { AssuranceView, EventStore } from '@stile/projections';
import { findLeftovers } from '@stile/registry';
import { count } from '@stile/terminal';
import type { Findings } from './findings.ts';

const REMEDY = 'The token-registry service erases them when it starts, and every hour.';

export async function checkLeftovers(eventStore: EventStore, view: AssuranceView, findings: Findings): Promise<void> {
  const leftovers = await findLeftovers(eventStore, view);
  const forgotten = leftovers.filter(({ cause }) => cause === 'forgotten');
  if (forgotten.length > 0) {
    const subjects = count(new Set(forgotten.map(({ subject }) => subject)).size, 'forgotten subject');
    findings.problem(
      `An erasure was cut short (erasure-unfinished): the log still holds ${count(forgotten.length, 'item')} of ${subjects}. ${REMEDY} So does running the same stile forget again.`,
    );
  }
  const others = leftovers.length - forgotten.length;
  if (others > 0)
    findings.warning(`Interrupted commands have left ${count(others, 'item')} that nothing uses. ${REMEDY}`);
}
