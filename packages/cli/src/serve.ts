import type { ServiceName, Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import type { EventStore } from '@stile/projections';
import { type NotReadyReason, serveOps, stopSignal } from '@stile/server';
import { createLogger, gauge, type Logger, startTelemetry } from '@stile/telemetry';
import { type Gateway, startGateway } from './gateway.ts';
import { watchLag, watchPolicy } from './metrics.ts';
import { SERVICES } from './services.ts';

/** Under the 30 s that Kubernetes and most supervisors allow. */
const STOP_WITHIN_MS = 20_000;
const NOT_STARTED: NotReadyReason = {
  code: 'not-started',
  message: 'The process is starting or stopping. Its log says more.',
};
const RESTART_NEEDED: NotReadyReason = {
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

  // A restart does not help in an outage. It helps only when a view holds records that the log has since lost.
  const isAlive = (): boolean => eventStore?.isOutdated() !== true;
  const whyNotReady = async (): Promise<NotReadyReason | undefined> => {
    const cause = await gateway?.whyNotReady();
    return gateway === undefined ? NOT_STARTED : (cause ?? (isAlive() ? undefined : RESTART_NEEDED));
  };

  const telemetry = await startTelemetry(service === 'all' ? 'stile' : service, settings, logger);
  const ready = gauge('ready', 'Whether /readyz answers 200');
  for (const component of services) ready.watch({ component }, async () => Number((await whyNotReady()) === undefined));
  const stopOps = settings.ops && (await serveOps(settings.ops, { isAlive, whyNotReady, metrics: telemetry.metrics }));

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

/** Node's own handler would print every property of the error, and those may hold secrets. */
function logCrashes(logger: Logger): void {
  process.on('uncaughtException', (error) => {
    logger.fatal({ error, code: 'internal' }, 'The process failed. Please report this line.');
    process.exit(1);
  });
}
