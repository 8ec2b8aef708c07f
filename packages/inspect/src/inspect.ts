import { StileError } from '@stile/errors';
import { parseTimestamp, shown } from '@stile/files';
import { write } from '@stile/terminal';
import type { InspectDependencies } from './dependencies.ts';
import { examine } from './examine.ts';
import { asJson, asText } from './format.ts';
import { readCapture } from './input.ts';

export async function inspect(
  message: string | undefined,
  { at, json }: { readonly at?: string; readonly json?: boolean },
  dependencies: InspectDependencies,
): Promise<void> {
  const now = at === undefined ? Date.now() : parseAt(at);
  const report = await examine(await readCapture(message), dependencies, now);
  await write(json ? asJson(report) : asText(report));
  if (report.ok) return;
  throw new StileError('inspect-failed', `The message fails: ${report.problems.map(({ code }) => code).join(', ')}.`);
}

export function parseAt(text: string): number {
  const time = parseTimestamp(text);
  if (time !== undefined) return time;
  throw new StileError('time-invalid', `--at ${shown(text)} is not a time. Write it like 2030-01-31T12:00:00Z.`);
}
