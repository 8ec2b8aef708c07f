import { type Command, InvalidArgumentError } from 'commander';

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) {
    throw new InvalidArgumentError('Give a number from 0 to 65535; 0 picks a free port.');
  }
  return Number(text);
}

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .summary('try Stile, with a demo service and demo users')
    .description(
      'Runs the gateway, a demo service and a demo identity provider in one process, on loopback only, and prints the URL to open. Stop it with Ctrl+C.',
    )
    .option(
      '--port <number>',
      'port of the demo service (default: 8080, or a free one if that is taken); the gateway takes the next free ones',
      parsePort,
    )
    .option('--data <dir>', 'keep the settings, keys and log here (default: a temporary folder, removed on exit)')
    .action(async (options: { port?: number; data?: string }) => {
      const { runDemo } = await import('../demo/run.ts');
      await runDemo(options);
    });
}
