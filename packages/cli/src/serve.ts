import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import type { EventStore } from '@stile/projections';
import { serveOps, stopSignal, type Unreadiness } from '@stile/server';
import { createLogger, gauge, type Logger, startTelemetry } from '@stile/telemetry';
import { type Gateway, startGateway } from './gateway.ts';
import { SERVICES, type ServiceName } from './services.ts';
import { watchLag, watchPolicy } from './vitals.ts';

/** Under the 30 s that Kubernetes and most supervisors allow. */
const STOP_WITHIN_MS = 20_000;
const NOT_STARTED: Unreadiness = {
  code: 'not-started',
  message: 'The process is starting or stopping. Its log says more.',
};
const RESTART_NEEDED: Unreadiness = {
  code: 'restart-needed',
  message: 'The log has lost records that this process has read, or was replaced. Restart the process.',
};

export async function serve(service: ServiceName | 'all', settings: Settings): Promise<void> {
  if (service !== 'all' && service !== 'token-registry' && settings.storage.mode === 'embedded') {
    throw new StileError(
      'mode-embedded',
      `${service} cannot run alone: with the data setting, sessions live in one process. Run stile serve all, or set kafka and redis.`,
    );
  }
  const logger = createLogger(settings.logLevel);
  const stopping = stopSignal();
  const services = service === 'all' ? SERVICES : [service];
  let eventStore: EventStore | undefined;
  let gateway: Gateway | undefined;

  // An outage is no reason to restart. A view that was built from records which the log has lost is.
  const isAlive = (): boolean => eventStore?.isOutdated() !== true;
  const unreadiness = async (): Promise<Unreadiness | undefined> => {
    const cause = await gateway?.unreadiness();
    return gateway === undefined ? NOT_STARTED : (cause ?? (isAlive() ? undefined : RESTART_NEEDED));
  };

  const telemetry = await startTelemetry(service === 'all' ? 'stile' : service, settings, logger);
  const ready = gauge('ready', 'Whether /readyz answers 200');
  for (const component of services) ready.watch({ component }, async () => Number((await unreadiness()) === undefined));
  const stopOps = settings.ops && (await serveOps(settings.ops, { isAlive, unreadiness, metrics: telemetry.metrics }));

  const onOpen = (opened: EventStore): void => {
    eventStore = opened;
    watchLag(opened);
  };
  const started = await Promise.race([startGateway(settings, { services, logger, onOpen }), stopping]);
  // Stopped while it waited for Kafka or Redis: there is no work in hand.
  if (started === undefined) process.exit(0);
  gateway = started;
  watchPolicy(started.policies);
  logCrashes(logger);
  logger.info({ services, baseUrl: settings.baseUrl, storage: settings.storage.mode }, 'Ready.');

  await stopping;
  gateway = undefined;
  logger.info('Stopping.');
  setTimeout(() => {
    logger.error('The services did not stop in time.');
    process.exit(1);
  }, STOP_WITHIN_MS).unref();
  await started.stop();
  stopOps?.();
  if (!(await telemetry.stop())) process.exit(0);
}

/** Node itself would print the error with all that hangs on it. */
function logCrashes(logger: Logger): void {
  process.on('uncaughtException', (error) => {
    logger.fatal({ error, code: 'internal' }, 'The process failed. Please report this line.');
    process.exit(1);
  });
}
