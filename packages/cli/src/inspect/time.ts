import { StileError } from '@stile/errors';
import { shown } from '@stile/files';

/** Also the form on the gateway's error pages. */
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?$/i;

/** Epoch milliseconds. A time without a zone is UTC, as in SAML. */
export function timeIn(text: string): number | undefined {
  const [, date, clock, zone = 'Z'] = TIME.exec(text.trim()) ?? [];
  const time = Date.parse(`${date}T${clock}${zone.replace(/^(?:utc|z)$/i, 'Z')}`);
  // Date.parse would turn 30 February into March.
  return Number.isNaN(time) || !new Date(`${date}`).toISOString().startsWith(`${date}`) ? undefined : time;
}

export function parseAt(text: string): number {
  const time = timeIn(text);
  if (time !== undefined) return time;
  throw new StileError('time-invalid', `--at ${shown(text)} is not a time. Write it like 2030-01-31T12:00:00Z.`);
}
