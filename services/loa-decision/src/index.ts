import { connectOutside } from '@stile/factors';
import { type AssuranceView, type Journal, PersonalData, type PolicyView } from '@stile/journal';
import { gauge, type Logger, loadSecret, type RunningService, Sealer, type Settings } from '@stile/runtime';
import { LoginSessions, type SessionStore } from '@stile/sessions';
import { Checker } from './checker.ts';
import { Errands } from './errands.ts';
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
  const secrets = new Sealer(loadSecret(settings.keys, 'personal'));
  const outside = connectOutside(settings, logger);

  return async ({ journal, store, policies, assurance }) => {
    const view = await assurance();
    const damaged = gauge(
      'view_damaged_streams',
      'Streams with a damaged or missing record, for which step-up is stopped',
    );
    damaged.watch({}, () => view.damage.length);
    const personal = new PersonalData(view, secrets);
    const ledger = new UsageLedger(store, journal, view, sealer);
    const checker = new Checker({ settings, personal, ledger, outside, logger });
    const sender = { texter: outside.sms, store, timeoutMs: settings.sms?.timeout ?? 0, logger };
    const judge = new Judge(view, personal, checker, sender);
    const sessions = new LoginSessions(store, { shared, private: sealer });
    const errands = new Errands(sessions, logger);
    const onDecided = reporter(logger);
    const parts: Parts = { journal, policies, sessions, judge, errands, grantKey, sealer, logger, onDecided };
    const consumer = await journal.consume('requests', 'loa-decision', (event) => handle(event, parts));
    return { isReady: () => consumer.isHealthy(), stop: () => consumer.stop().then(() => errands.drain()) };
  };
}
