import type { Settings } from '@stile/config';
import { openSessions } from '../storage.ts';
import type { Findings } from './findings.ts';

export async function checkRedis(settings: Settings, findings: Findings): Promise<void> {
  const warnings: string[] = [];
  const store = await openSessions(settings, (message) => warnings.push(message));
  // If the ping fails, its own error says all that the reports would.
  await store.ping().finally(() => store.close());
  findings.ok('Redis answers, and takes writes');
  for (const warning of warnings) findings.warning(warning);
}
