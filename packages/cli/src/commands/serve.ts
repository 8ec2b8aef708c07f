import type { ServiceName } from '@stile/config';
import { Argument, type Command } from 'commander';
import { SERVICES } from '../services.ts';
import { type Configured, configuredCommand, loadCommandSettings } from './config-option.ts';

export function addServeCommand(program: Command): void {
  configuredCommand(program, 'serve')
    .summary('run all services, or one')
    .description(
      'Runs services until SIGINT or SIGTERM, and logs to stderr. On Kafka and Redis, any number of each may run. If the log holds no policy, the policy file is applied first.',
    )
    .addArgument(new Argument('<service>', 'what to run').choices(['all', ...SERVICES]))
    .action(async (service: ServiceName | 'all', options: Configured) => {
      const { serve } = await import('../serve.ts');
      await serve(service, await loadCommandSettings(options));
    });
}
