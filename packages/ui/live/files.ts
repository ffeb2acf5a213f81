/** Creates the files that an application's settings ask for. None replaces one that is there. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { codeOf, FiresteelError, messageOf } from '../../core/errors.js';
import { plainPath } from '../../core/files/file-system.js';
import type { Settings } from '../../core/settings/schema.js';
import { LOG_EXTENSION } from '../history/log-format.js';
import type { MonitorFiles } from './thread-protocol.js';

export const TIMELINE_NAME = 'timeline.csv';

export function createFiles(settings: Settings, applicationId: string): MonitorFiles {
  const profileFolder = settings['firesteel.profile.dir'];
  return {
    eventLog: settings['spark.eventLog.enabled']
      ? create(settings['spark.eventLog.dir'], applicationId, LOG_EXTENSION, 'spark.eventLog.dir')
      : undefined,
    timeline: profileFolder && create(profileFolder, applicationId, `-${TIMELINE_NAME}`, '--profile'),
  };
}

function create(given: string, applicationId: string, ending: string, setting: string): string {
  const folder = resolve(plainPath(given));
  // Local applications that start in the same millisecond have the same id.
  for (let copy = 0; ; copy++) {
    const path = join(folder, `${applicationId}${copy > 0 ? `_${copy}` : ''}${ending}`);
    try {
      if (copy === 0) mkdirSync(folder, { recursive: true });
      writeFileSync(path, '', { flag: 'wx', mode: 0o660 });
      return path;
    } catch (error) {
      if (codeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall === 'open') continue;
      throw new FiresteelError(`Cannot write in ${folder}: ${messageOf(error)}. Choose another folder for ${setting}.`);
    }
  }
}
