/** The options of every command that starts an application, and the settings that they come to. */
import { existsSync, readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { FiresteelError, messageOf } from '../core/errors.js';
import type { Conf } from '../core/settings/resolve.js';
import { withSecurityOptions } from './options.js';
import { parseProperties, showSetting, submittedConf, type SettingFlags } from './submit-conf.js';

const DEFAULT_PROPERTIES_FILE = 'conf/spark-defaults.conf';

export interface ApplicationFlags extends SettingFlags {
  readonly propertiesFile?: string;
  readonly verbose?: boolean;
  readonly help?: boolean;
}

export function withApplicationOptions(command: Command): Command {
  command
    .helpOption(false)
    .option('--master <url>', 'local[N], local-cluster[workers,cores,MiB] or spark://host:port (default: local[*])')
    .option('--name <name>', "the application's name (default: the program's)")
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
    .option('--profile <folder>', 'write a CPU profile of each task thread, and a timeline of memory and CPU')
    .option('-v, --verbose', 'print the settings, and log each job and stage')
    .option('-h, --help', 'show this, and every setting');
  return withSecurityOptions(command, 'client');
}

export async function showHelp(command: Command): Promise<void> {
  const { describeSettings } = await import('../core/settings/schema.js');
  const settings = describeSettings().map(
    ({ key, fallback, meaning }) => `  ${key}${fallback && ` (${fallback})`}\n      ${meaning}\n`,
  );
  process.stdout.write(`${command.helpInformation()}\nSettings, with their defaults:\n${settings.join('')}`);
}

/** Under `--verbose` it also prints them, as those of `program`. */
export function applicationConf(defaultName: string, program: string, flags: ApplicationFlags): Conf {
  const conf: Conf = {
    'spark.app.name': defaultName,
    ...(flags.verbose && { 'spark.log.level': 'info' }),
    ...submittedConf(flags, readProperties(flags.propertiesFile), process.env),
  };
  const shown = Object.entries(conf).map(([key, value]) => `  ${showSetting(key, value)}\n`);
  if (flags.verbose) process.stderr.write(`Running ${program} with:\n${shown.join('')}`);
  return conf;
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
