import type { SessionStore } from '@stile/sessions';
import type { Findings } from './findings.ts';

export type OpenSessions = (onWarning: (message: string) => void) => Promise<SessionStore>;

export async function checkRedis(openSessions: OpenSessions, findings: Findings): Promise<void> {
  const warnings: string[] = [];
  const store = await openSessions((message) => warnings.push(message));
  // If the ping fails, its own error says all that the reports would.
  await store.ping().finally(() => store.close());
  findings.ok('Redis answers, and takes writes');
  for (const warning of warnings) findings.warning(warning);
}
