import { existsSync, readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { FiresteelError, messageOf } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import type { Conf } from '../../core/settings/resolve.js';
import { MIB } from '../../core/settings/units.js';
import { exampleFile, listExamples } from '../examples.js';
import { driverMemoryOf, launch } from '../launch.js';
import { withSecurityOptions } from '../options.js';
import { parseProperties, showSetting, submittedConf, type SettingFlags } from '../submit-conf.js';

const DEFAULT_PROPERTIES_FILE = 'conf/spark-defaults.conf';

/** What a worker sets aside for a driver in cluster mode, when the application does not say. */
const DEPLOYED_DRIVER_MEMORY = 512 * MIB;

interface SubmitFlags extends SettingFlags {
  readonly propertiesFile?: string;
  readonly deployMode: 'client' | 'cluster';
  readonly supervise?: boolean;
  readonly verbose?: boolean;
  readonly help?: boolean;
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
    .helpOption(false)
    .option('--master <url>', 'local[N], local-cluster[workers,cores,MiB] or spark://host:port (default: local[*])')
    .option('--name <name>', "the application's name (default: the file's)")
    .option('-c, --conf <key=value>', 'a setting; may be repeated', (setting: string, all: string[] = []) => [
      ...all,
      setting,
    ])
    .option('--properties-file <path>', `a file of settings (default: ${DEFAULT_PROPERTIES_FILE}, if there is one)`)
    .option('--files <paths>', 'files to copy to every executor, with commas between')
    .option('--driver-memory <size>', 'memory of the driver, such as 2g')
    .option('--executor-memory <size>', 'memory of each executor (default: 1g a core, or what is free)')
    .option('--executor-cores <n>', "cores of each executor (default: all of a worker's)")
    .option('--num-executors <n>', 'most executors to take')
    .option('--total-executor-cores <n>', 'most cores to take')
    .addOption(
      new Option('--deploy-mode <mode>', 'run the driver here or on a worker')
        .choices(['client', 'cluster'])
        .default('client')
        .env('DEPLOY_MODE'),
    )
    .option('--supervise', 'in cluster mode, start the driver again when it fails')
    .option('-v, --verbose', 'print the settings, and log each job and stage')
    .option('-h, --help', 'show this, and every setting');
  return withSecurityOptions(command, 'client');
}

async function showHelp(command: Command): Promise<void> {
  const { describeSettings } = await import('../../core/settings/schema.js');
  const settings = describeSettings().map(
    ({ key, fallback, meaning }) => `  ${key}${fallback && ` (${fallback})`}\n      ${meaning}\n`,
  );
  process.stdout.write(`${command.helpInformation()}\nSettings, with their defaults:\n${settings.join('')}`);
}

function readProperties(path: string | undefined): Conf {
  if (path === undefined) return existsSync(DEFAULT_PROPERTIES_FILE) ? readProperties(DEFAULT_PROPERTIES_FILE) : {};
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new FiresteelError(`Cannot read the properties file: ${messageOf(error)}. Check --properties-file.`);
  }
  return parseProperties(bytes, path);
}

async function submit(file: string, args: string[], flags: SubmitFlags): Promise<void> {
  if (localFiles.status(file)?.kind !== 'file') {
    throw new FiresteelError(`There is no program at ${file}. Check the path; options go before it.`);
  }
  const conf: Conf = {
    'spark.app.name': basename(file),
    ...(flags.verbose && { 'spark.log.level': 'info' }),
    ...submittedConf(flags, readProperties(flags.propertiesFile), process.env),
  };
  if (flags.verbose)
    process.stderr.write(
      `Running ${file} with:\n${Object.entries(conf)
        .map(([key, value]) => `  ${showSetting(key, value)}\n`)
        .join('')}`,
    );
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
