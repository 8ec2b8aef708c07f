import { AssuranceView, Journal, PolicyView } from '@stile/journal';
import { LogAccessDenied } from '@stile/log';
import type { PromptAside } from '@stile/protocol-front';
import { type Logger, type RunningService, type Settings, untilAvailable } from '@stile/runtime';
import type { SessionStore } from '@stile/sessions';
import { refuseUnfinishedRestore } from './backup/unfinished.ts';
import { applyFirstPolicy } from './policy/first.ts';
import type { ServiceName } from './services.ts';
import { openLog, openSessions } from './storage.ts';

export interface GatewayOptions {
  readonly services: readonly ServiceName[];
  readonly logger: Logger;
  readonly promptAside?: PromptAside;
  /** Called before any view loads, which can take long. */
  readonly onOpen?: (journal: Journal) => void;
}

export interface Gateway {
  readonly journal: Journal;
  readonly policies: PolicyView;
  isReady(): Promise<boolean>;
  stop(): Promise<void>;
}

/** What the services of one process share. */
interface Shared {
  readonly journal: Journal;
  readonly store: SessionStore;
  readonly policies: PolicyView;
  readonly promptAside: PromptAside | undefined;
  assurance(): Promise<AssuranceView>;
}

interface ServiceModule {
  prepare(settings: Settings, logger: Logger): (shared: Shared) => Promise<RunningService>;
}

export const SERVICE_MODULES: Readonly<Record<ServiceName, () => Promise<ServiceModule>>> = {
  'token-registry': () => import('@stile/token-registry'),
  'response-signer': () => import('@stile/response-signer'),
  'loa-decision': () => import('@stile/loa-decision'),
  'protocol-front': () => import('@stile/protocol-front'),
};

/** A service with the least rights on Kafka leaves the setting up to others. */
async function ifAllowed(work: Promise<unknown>, what: string, logger: Logger): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!(error instanceof LogAccessDenied)) throw error;
    logger.info(`This Kafka user may not ${what}, so that is left to stile policy apply.`);
  }
}

/** Resolves when the services are ready. A fault in a file ends it at once; Kafka and Redis are waited for. */
export async function startGateway(
  settings: Settings,
  { services, logger, promptAside, onOpen }: GatewayOptions,
): Promise<Gateway> {
  const starts = [];
  for (const service of services)
    starts.push((await SERVICE_MODULES[service]()).prepare(settings, logger.child({ service })));

  const report = (message: string, error?: unknown): void => logger.warn({ error }, message);
  const patiently = <T>(attempt: () => Promise<T>): Promise<T> =>
    untilAvailable(attempt, (error) => report('Waiting to start.', error));
  const log = await openLog(settings, `stile-${services.length === 1 ? services[0] : 'all'}`, report);
  const store = await openSessions(settings, report);
  const running: RunningService[] = [];
  const stop = async (): Promise<void> => {
    for (const service of running.splice(0).reverse()) await service.stop();
    await log.close();
    await store.close();
  };

  try {
    const journal = new Journal(log, report);
    onOpen?.(journal);
    await patiently(() => ifAllowed(log.ensureTopics(), 'create topics', logger));
    await patiently(() => refuseUnfinishedRestore(log));
    const policies = await patiently(() => PolicyView.open(journal, settings.skipUnreadable));
    await patiently(() => policies.head());
    const first = { required: services.length > 1, logger };
    await patiently(() => ifAllowed(applyFirstPolicy(policies, settings, first), 'publish a policy', logger));
    await patiently(() => policies.current());
    // The policy that was waited for may have come from a restore that began meanwhile.
    await patiently(() => refuseUnfinishedRestore(log));
    await patiently(() => store.ping());

    const history = settings.registry !== undefined && services.includes('token-registry');
    let view: AssuranceView | undefined;
    const assurance = async (): Promise<AssuranceView> => {
      view ??= await new AssuranceView(journal, settings.skipUnreadable, { history }).start();
      await view.catchUp();
      return view;
    };
    for (const start of starts) {
      const attempt = (): Promise<RunningService> => start({ journal, store, policies, promptAside, assurance });
      // Embedded, there is no server to wait for: what stands in the way is another gateway on the same folder.
      running.push(await (settings.storage.mode === 'embedded' ? attempt() : patiently(attempt)));
    }

    const isReady = async (): Promise<boolean> => {
      const checks = await Promise.allSettled([policies.current(), store.ping()]);
      return (
        checks.every(({ status }) => status === 'fulfilled') &&
        running.length > 0 &&
        running.every((service) => service.isReady())
      );
    };
    return { journal, policies, isReady, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
