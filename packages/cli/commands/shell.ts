import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { entryPoint } from '../../core/installation.js';
import { applicationConf, showHelp, withApplicationOptions, type ApplicationFlags } from '../application-options.js';
import { launch } from '../launch.js';

export function addShellCommand(program: Command): void {
  withApplicationOptions(program.command('shell'))
    .description('Try things out at a TypeScript prompt, with a context ready as `sc`.')
    .action(async (flags: ApplicationFlags, command: Command) => {
      if (flags.help) return showHelp(command);
      const launched = launch(fileURLToPath(entryPoint('shell')), [], applicationConf('shell', 'the shell', flags));
      // The shell gets Ctrl-C from the terminal itself, and takes it to mean less than "end".
      process.on('SIGINT', () => undefined);
      for (const signal of ['SIGTERM', 'SIGHUP'] as const) process.on(signal, () => launched.interrupt(signal));
      process.exit(await launched.exitCode);
    });
}
