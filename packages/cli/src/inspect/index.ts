import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { write } from '@stile/terminal';
import { examine } from './examine.ts';
import { readCapture } from './input.ts';
import { asJson, asText } from './show.ts';
import { parseAt } from './time.ts';

export async function inspect(
  message: string | undefined,
  { at, json }: { readonly at?: string; readonly json?: boolean },
  settings: Settings,
): Promise<void> {
  const now = at === undefined ? Date.now() : parseAt(at);
  const report = await examine(await readCapture(message), settings, now);
  await write(json ? asJson(report) : asText(report));
  if (report.ok) return;
  throw new StileError('inspect-failed', `The message fails: ${report.problems.map(({ code }) => code).join(', ')}.`);
}
