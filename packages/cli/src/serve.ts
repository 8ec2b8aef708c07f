import { createLogger, type Settings, StileError, serveOps, startTelemetry, stopSignal } from '@stile/runtime';
import { type Gateway, startGateway } from './gateway.ts';
import { SERVICES, type ServiceName } from './services.ts';

/** Under the 30 s that Kubernetes and most supervisors allow. */
const STOP_WITHIN_MS = 20_000;

export async function serve(service: ServiceName | 'all', settings: Settings): Promise<void> {
  if (service !== 'all' && service !== 'token-registry' && settings.storage.mode === 'embedded') {
    throw new StileError(
      'mode-embedded',
      `${service} cannot run alone: with the data setting, sessions live in one process. Run stile serve all, or set kafka and redis.`,
    );
  }
  const logger = createLogger(settings.logLevel);
  const stopping = stopSignal();
  let gateway: Gateway | undefined;
  let stopOps = (): void => undefined;
  const telemetry = settings.ops && (await startTelemetry(service === 'all' ? 'stile' : service));
  if (settings.ops && telemetry) {
    stopOps = await serveOps(settings.ops, {
      isReady: async () => (await gateway?.isReady()) ?? false,
      metrics: telemetry.metrics,
    });
  }

  const services = service === 'all' ? SERVICES : [service];
  const started = await Promise.race([startGateway(settings, { services, logger }), stopping]);
  // Stopped while it waited for Kafka or Redis: there is no work in hand.
  if (started === undefined) process.exit(0);
  gateway = started;
  logger.info({ services, baseUrl: settings.baseUrl, storage: settings.storage.mode }, 'Ready.');

  await stopping;
  gateway = undefined;
  logger.info('Stopping.');
  setTimeout(() => {
    logger.error('The services did not stop in time.');
    process.exit(1);
  }, STOP_WITHIN_MS).unref();
  await started.stop();
  await telemetry?.stop();
  stopOps();
}
