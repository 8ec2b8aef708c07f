import { DiagLogLevel, diag } from '@opentelemetry/api';
import type { Logger } from './logging.ts';

const MIN_INTERVAL_MS = 60_000;
const MAX_DETAIL_LENGTH = 300;

/** Logs the SDK's warnings, at most one a minute, so that a dead collector does not flood it. */
export function logDiagnostics(logger: Logger): void {
  let loggedAt = Number.NEGATIVE_INFINITY;
  const logWarning = (detail: unknown): void => {
    if (performance.now() - loggedAt < MIN_INTERVAL_MS) return;
    loggedAt = performance.now();
    logger.warn(
      { code: 'telemetry-failed', detail: String(detail).slice(0, MAX_DETAIL_LENGTH) },
      'Telemetry may be lost. Logins go on. Check the collector and the OTEL_* variables.',
    );
  };
  const ignore = (): void => undefined;
  diag.setLogger(
    { error: logWarning, warn: logWarning, info: ignore, debug: ignore, verbose: ignore },
    DiagLogLevel.WARN,
  );
}
