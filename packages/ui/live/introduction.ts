/** The first record of an application: who runs it, where, and with which settings. */
import { hostname, userInfo } from 'node:os';
import { VERSION } from '../../core/installation.js';
import { shownValue } from '../../core/settings/redaction.js';
import type { Conf } from '../../core/settings/resolve.js';
import { describeSettings, type Settings } from '../../core/settings/schema.js';
import type { ApplicationStart } from '../status/records.js';

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a number that has no name.
    return process.env.USER ?? String(process.getuid?.() ?? '');
  }
}

export function introduction(applicationId: string, time: number, conf: Conf, settings: Settings): ApplicationStart {
  const given = Object.entries(conf).map(([key, value]) => ({ key, value: shownValue(key, value), isDefault: false }));
  const defaults = describeSettings()
    .filter(({ key }) => !Object.hasOwn(conf, key))
    .map(({ key, fallback }) => ({ key, value: fallback, isDefault: true }));
  return {
    type: 'applicationStart',
    time,
    applicationId,
    name: conf['spark.app.name'],
    user: userName(),
    master: settings['spark.master'].url,
    host: hostname(),
    firesteelVersion: VERSION,
    nodeVersion: process.versions.node,
    platform: `${process.platform} ${process.arch}`,
    coresMax: settings['spark.cores.max'],
    settings: [...given, ...defaults],
  };
}
