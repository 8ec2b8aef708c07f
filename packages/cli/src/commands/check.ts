import type { Command } from 'commander';
import { type Configured, configuredCommand, settingsOf } from '../configured.ts';

export function addCheckCommand(program: Command): void {
  configuredCommand(program, 'check')
    .summary('check the settings, policy, keys and connections')
    .description(
      'Checks the settings, the policy file, the keys, the expiry of certificates, and the connections to the log and the sessions. It fails on a problem, but not on a warning.',
    )
    .action(async (options: Configured) => {
      const { check } = await import('../check/index.ts');
      await check(await settingsOf(options));
    });
}
