import type { Settings } from '@stile/config';
import type { Deployment } from '@stile/projections';
import type { Command } from 'commander';

export interface Configured {
  readonly config?: string;
}

/** Declares a command that works on a gateway's settings. */
export function configuredCommand(parent: Command, name: string): Command {
  return parent.command(name).option('--config <file>', 'the settings (default: $STILE_CONFIG, else ./stile.yaml)');
}

export async function loadCommandSettings({ config }: Configured): Promise<Settings> {
  const { loadSettings, settingsFile, unknownVariables } = await import('@stile/config');
  for (const name of unknownVariables(process.env)) console.error(`Warning: ${name} is not a setting, and is ignored.`);
  return loadSettings(settingsFile(config, process.env), process.env);
}

export async function loadDeployment(options: Configured): Promise<Deployment> {
  const { createDeployment } = await import('../storage.ts');
  return createDeployment(await loadCommandSettings(options));
}
