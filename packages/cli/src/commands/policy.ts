import type { Command } from 'commander';
import { type Configured, configuredCommand, settingsOf } from '../configured.ts';

export function addPolicyCommand(program: Command): void {
  const policy = program.command('policy').description('publish who may use the gateway, and at which level');

  configuredCommand(policy, 'apply')
    .summary('validate the policy file, show the difference, and publish it')
    .description(
      'Validates the policy file, shows how it differs from the policy in force, and publishes it. It returns when the change holds for the next login; no restart is needed. It also creates missing topics.',
    )
    .option('--dry-run', 'show the difference, and change nothing')
    .action(async (options: Configured & { dryRun?: boolean }) => {
      const { applyPolicy } = await import('../policy/apply.ts');
      await applyPolicy(await settingsOf(options), options);
    });
}
