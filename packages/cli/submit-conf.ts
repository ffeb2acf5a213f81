/** From submit's options to settings, by spark-submit's rules of precedence. */
import { isUtf8 } from 'node:buffer';
import { parse } from 'dot-properties';
import { FiresteelError } from '../core/errors.js';
import { confFromVariables } from '../core/settings/environment.js';
import { shownValue } from '../core/settings/redaction.js';
import type { Conf } from '../core/settings/resolve.js';

const KEY_BY_FLAG = {
  master: 'spark.master',
  name: 'spark.app.name',
  files: 'spark.files',
  numExecutors: 'spark.executor.instances',
  executorCores: 'spark.executor.cores',
  executorMemory: 'spark.executor.memory',
  driverMemory: 'spark.driver.memory',
  totalExecutorCores: 'spark.cores.max',
  profile: 'firesteel.profile.dir',
  secretFile: 'firesteel.secretFile',
  tlsCa: 'firesteel.tls.ca',
  tlsServerName: 'firesteel.tls.serverName',
} as const;

export type SettingFlags = { readonly [Flag in keyof typeof KEY_BY_FLAG]?: string } & {
  readonly conf?: readonly string[];
};

/** A dedicated flag beats `--conf`, which beats the properties file, which beats the environment. */
export function submittedConf(flags: SettingFlags, properties: Conf, environment: NodeJS.ProcessEnv): Conf {
  const dedicated = Object.entries(KEY_BY_FLAG).flatMap(([flag, key]): [string, string][] => {
    const value = flags[flag as keyof typeof KEY_BY_FLAG];
    return value === undefined ? [] : [[key, value]];
  });
  return {
    ...confFromVariables(environment),
    ...properties,
    ...Object.fromEntries([...(flags.conf ?? []).map(splitSetting), ...dedicated]),
  };
}

function splitSetting(setting: string): [string, string] {
  const at = setting.indexOf('=');
  if (at < 1)
    throw new FiresteelError(`--conf takes key=value, as in spark.executor.memory=2g, but was given "${setting}".`);
  return [setting.slice(0, at).trim(), setting.slice(at + 1)];
}

/** Java's properties format, as Spark reads it, in UTF-8 or in UTF-16 with a byte-order mark. */
export function parseProperties(bytes: Buffer, path: string): Conf {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  if (!encoding && (!isUtf8(bytes) || bytes.includes(0)))
    throw new FiresteelError(`${path} is not valid UTF-8. Save it in that encoding.`);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  return Object.fromEntries(Object.entries(parse(text) as Conf).map(([key, value]) => [key, value.trim()]));
}

/** A setting as `--verbose` shows it. */
export function showSetting(key: string, value: string): string {
  return `${key}=${shownValue(key, value)}`;
}
