import type { Settings } from '@stile/runtime';
import { openSessions } from '../storage.ts';
import type { Findings } from './findings.ts';

export async function checkRedis(settings: Settings, findings: Findings): Promise<void> {
  // The ping's own error says all that a report would.
  const store = await openSessions(settings, () => undefined);
  await store.ping().finally(() => store.close());
  findings.ok('Redis answers');
}
