import { type AssuranceView, type Journal, PersonalData, type PolicyView } from '@stile/journal';
import { gauge, type Logger, loadSecret, type RunningService, Sealer, type Settings } from '@stile/runtime';
import { LoginSessions, type SessionStore } from '@stile/sessions';
import { handle, type Parts } from './handler.ts';
import { Judge } from './judge.ts';
import { reporter } from './reporter.ts';
import { UsageLedger } from './usage-ledger.ts';

export interface DecisionDependencies {
  readonly journal: Journal;
  readonly store: SessionStore;
  readonly policies: PolicyView;
  /** Has caught up. */
  assurance(): Promise<AssuranceView>;
}

/** Loads the service's keys, and gives the function that starts it. */
export function prepare(
  settings: Settings,
  logger: Logger,
): (dependencies: DecisionDependencies) => Promise<RunningService> {
  const grantKey = loadSecret(settings.keys, 'grant');
  const sealer = new Sealer(grantKey);
  const shared = new Sealer(loadSecret(settings.keys, 'session'));
  const personal = new Sealer(loadSecret(settings.keys, 'personal'));

  return async ({ journal, store, policies, assurance }) => {
    const view = await assurance();
    const damaged = gauge('view_damaged_streams', 'Streams with an unreadable record, for which step-up is stopped');
    damaged.watch({}, () => view.damage.length);
    const judge = new Judge(
      view,
      new PersonalData(view, personal),
      new UsageLedger(store, journal, view, sealer),
      new URL(settings.baseUrl).origin,
      logger,
    );
    const sessions = new LoginSessions(store, { shared, private: sealer });
    const parts: Parts = { journal, policies, sessions, judge, grantKey, sealer, logger, onDecided: reporter(logger) };
    const consumer = await journal.consume('requests', 'loa-decision', (event) => handle(event, parts));
    return { isReady: () => consumer.isHealthy(), stop: () => consumer.stop() };
  };
}
