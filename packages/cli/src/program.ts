import { Command } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { addBackupCommand } from './commands/backup.ts';
import { addCheckCommand } from './commands/check.ts';
import { addCredentialsCommand } from './commands/credentials.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addInitCommand } from './commands/init.ts';
import { addInspectCommand } from './commands/inspect.ts';
import { addKeysCommand } from './commands/keys.ts';
import { addLogCommand } from './commands/log.ts';
import { addMigrateCommand } from './commands/migrate.ts';
import { addPeopleCommands } from './commands/people.ts';
import { addPolicyCommand } from './commands/policy.ts';
import { addRolesCommand } from './commands/roles.ts';
import { addServeCommand } from './commands/serve.ts';
import { addTokensCommand } from './commands/tokens.ts';

const FIRST_STEPS = `
To try it:      stile demo
To set one up:  stile init DIR --base-url URL, then stile check and stile serve all`;

/** A command's file only declares it. The work is imported when it runs, so that no command loads another's libraries. */
export function createProgram(): Command {
  const program = new Command('stile')
    .description('Stile, a SAML 2.0 step-up gateway.')
    .version(manifest.version)
    .showHelpAfterError('Add --help for the usage.')
    .addHelpText('after', FIRST_STEPS);
  addDemoCommand(program);
  addInitCommand(program);
  addCheckCommand(program);
  addInspectCommand(program);
  addServeCommand(program);
  addPolicyCommand(program);
  addTokensCommand(program);
  addRolesCommand(program);
  addCredentialsCommand(program);
  addPeopleCommands(program);
  addKeysCommand(program);
  addLogCommand(program);
  addBackupCommand(program);
  addMigrateCommand(program);
  return program;
}
