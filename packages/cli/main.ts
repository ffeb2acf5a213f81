/** The `firesteel` command. Each subcommand loads what it needs only when it runs. */
import { Command } from 'commander';
import { isFiresteelError } from '../core/errors.js';
import { VERSION } from '../core/installation.js';
import { addAdminCommands } from './commands/admin.js';
import { addDaemonCommands } from './commands/daemons.js';
import { addHistoryCommand } from './commands/history.js';
import { addShellCommand } from './commands/shell.js';
import { addSubmitCommands } from './commands/submit.js';

const program = new Command('firesteel')
  .description('A Spark-like RDD runtime for TypeScript.')
  .version(VERSION)
  .enablePositionalOptions()
  .showHelpAfterError('Add --help to see the options.');
addSubmitCommands(program);
addShellCommand(program);
addDaemonCommands(program);
addAdminCommands(program);
addHistoryCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!isFiresteelError(error)) throw error;
  process.stderr.write(`error: ${error.message}\n`);
  process.exit(1);
}
