import { join } from 'node:path';
import type { Command } from 'commander';
import { keyBitsOption } from './key-bits.ts';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .summary("write a new gateway's settings, policy and keys")
    .description('Writes a commented stile.yaml and policy.yaml, and keys/, into a folder. It never overwrites a file.')
    .argument('<dir>', 'the folder, which is made if need be')
    .requiredOption('--base-url <url>', 'where browsers will reach the gateway; https, unless it is on loopback')
    .addOption(keyBitsOption())
    .addHelpText('after', '\nExample:\n  stile init gateway --base-url https://stepup.example.org')
    .action(async (directory: string, options: { baseUrl: string; keyBits: number }) => {
      const { initialise } = await import('@stile/init');
      console.log((await initialise(directory, options)).join('\n'));
      const config = `--config ${join(directory, 'stile.yaml')}`;
      console.error(`
Next:
  1. Save the metadata of your identity provider as ${join(directory, 'idp.xml')}
  2. List your service providers in ${join(directory, 'policy.yaml')}
  3. stile check ${config}
  4. stile serve all ${config}`);
    });
}
