import { DiagLogLevel, diag } from '@opentelemetry/api';
import type { Logger } from './logging.ts';

const QUIET_MS = 60_000;
const LONGEST_DETAIL = 300;

/** Puts the SDK's complaints in the log, one a minute, so that a dead collector does not flood it. */
export function logDiagnostics(logger: Logger): void {
  let loggedAt = Number.NEGATIVE_INFINITY;
  const complain = (detail: unknown): void => {
    if (performance.now() - loggedAt < QUIET_MS) return;
    loggedAt = performance.now();
    logger.warn(
      { code: 'telemetry-failed', detail: String(detail).slice(0, LONGEST_DETAIL) },
      'Telemetry may be lost. Logins go on. Check the collector and the OTEL_* variables.',
    );
  };
  const ignore = (): void => undefined;
  diag.setLogger({ error: complain, warn: complain, info: ignore, debug: ignore, verbose: ignore }, DiagLogLevel.WARN);
}
