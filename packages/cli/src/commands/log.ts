import { type Command, Option } from 'commander';
import { type Configured, configuredCommand, settingsOf } from '../configured.ts';

export function addLogCommand(program: Command): void {
  const log = program.command('log').description('read the event log');

  configuredCommand(log, 'export')
    .summary('write the events to stdout')
    .description('Writes one event a line, topic by topic. Users appear as pseudonyms.')
    .addOption(new Option('--format <format>', 'the format').choices(['jsonl']).default('jsonl'))
    .action(async (options: Configured) => {
      const { exportLog } = await import('../log/export.ts');
      await exportLog(await settingsOf(options));
    });
}
