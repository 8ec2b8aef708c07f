import { StileError } from '@stile/errors';
import { parseTimestamp, shown } from '@stile/files';

export function parseAt(text: string): number {
  const time = parseTimestamp(text);
  if (time !== undefined) return time;
  throw new StileError('time-invalid', `--at ${shown(text)} is not a time. Write it like 2030-01-31T12:00:00Z.`);
}
