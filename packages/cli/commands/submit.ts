import { basename, resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { FiresteelError } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import type { Conf } from '../../core/settings/resolve.js';
import { MIB } from '../../core/settings/units.js';
import { applicationConf, showHelp, withApplicationOptions, type ApplicationFlags } from '../application-options.js';
import { exampleFile, listExamples } from '../examples.js';
import { driverMemoryOf, launch } from '../launch.js';

/** What a worker sets aside for a driver in cluster mode, when the application does not say. */
const DEPLOYED_DRIVER_MEMORY = 512 * MIB;

interface SubmitFlags extends ApplicationFlags {
  readonly deployMode: 'client' | 'cluster';
  readonly supervise?: boolean;
}

export function addSubmitCommands(program: Command): void {
  withSubmitOptions(program.command('submit').usage('[options] <app> [args...]'))
    .description('Run a TypeScript or JavaScript program. All that follows its name is passed to it.')
    .argument('[app]', 'the program')
    .argument('[args...]', "the program's arguments")
    .action(async (app: string | undefined, args: string[], flags: SubmitFlags, command: Command) => {
      if (flags.help) return showHelp(command);
      if (app === undefined) return command.error('error: name the program to run, as in: firesteel submit app.ts');
      await submit(resolve(app), args, flags);
    });
  withSubmitOptions(program.command('run-example'))
    .description('Run one of the examples, or list them.')
    .argument('[example]', "the example's name")
    .argument('[args...]', 'its arguments; try --help')
    .action(async (name: string | undefined, args: string[], flags: SubmitFlags, command: Command) => {
      if (flags.help) return showHelp(command);
      if (name === undefined)
        return void process.stdout.write(`Run one with: firesteel run-example NAME [args]\n\n${listExamples()}`);
      await submit(exampleFile(name), args, flags);
    });
}

function withSubmitOptions(command: Command): Command {
  command
    .passThroughOptions()
    .addOption(
      new Option('--deploy-mode <mode>', 'run the driver here or on a worker')
        .choices(['client', 'cluster'])
        .default('client')
        .env('DEPLOY_MODE'),
    )
    .option('--supervise', 'in cluster mode, start the driver again when it fails');
  return withApplicationOptions(command);
}

async function submit(file: string, args: string[], flags: SubmitFlags): Promise<void> {
  if (localFiles.status(file)?.kind !== 'file') {
    throw new FiresteelError(`There is no program at ${file}. Check the path; options go before it.`);
  }
  const conf = applicationConf(basename(file), file, flags);
  if (flags.deployMode === 'cluster') return deploy(file, args, conf, flags.supervise === true);
  if (flags.supervise) throw new FiresteelError('--supervise needs --deploy-mode cluster.');
  const launched = launch(file, args, conf);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => launched.interrupt(signal));
  process.exit(await launched.exitCode);
}

/** Hands the program to the master and returns. The submission's id is the output. */
async function deploy(file: string, args: string[], given: Conf, supervise: boolean): Promise<void> {
  const [{ resolveSettings }, { administer }, { loadSecurity, securityOptionsOf }] = await Promise.all([
    import('../../core/settings/resolve.js'),
    import('../../cluster/admin.js'),
    import('../../cluster/security.js'),
  ]);
  const { settings } = resolveSettings(given);
  const master = settings['spark.master'];
  if (master.kind !== 'standalone')
    throw new FiresteelError(`--deploy-mode cluster needs --master spark://host:port, not ${master.url}.`);
  // These name files on this machine. The driver gets its worker's secret and authority instead.
  const conf = Object.fromEntries(Object.entries(given).filter(([key]) => !/^firesteel\.(secretFile|tls\.)/.test(key)));
  const memoryBytes = driverMemoryOf(given) ?? DEPLOYED_DRIVER_MEMORY;
  conf['spark.driver.memory'] = `${memoryBytes}b`;
  const program = {
    name: conf['spark.app.name'],
    file,
    args,
    workingFolder: process.cwd(),
    conf,
    memoryBytes,
    supervise,
  };
  const { id } = await administer(
    master.address,
    loadSecurity(securityOptionsOf(settings)),
    { kind: 'submit', ...program },
    'done',
  );
  process.stdout.write(`${id}\n`);
  process.stderr.write(`Submitted. Follow it with: firesteel status --master ${master.url} ${id}\n`);
}
