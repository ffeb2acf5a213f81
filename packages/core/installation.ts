/** Where this copy of Firesteel is. The build puts every module directly in dist/. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const CODE_URL = new URL('.', import.meta.url).href;

/** The folder of Firesteel's own modules. */
export const CODE_ROOT: string = dirname(fileURLToPath(import.meta.url));

/** The folder that holds package.json, proto/ and examples/. */
export const PACKAGE_ROOT: string = dirname(createRequire(import.meta.url).resolve('firesteel/package.json'));

export const VERSION: string = (
  JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string }
).version;

/** The library, and the modules that start a process or a thread. scripts/build.js names their sources. */
export type EntryPoint =
  | 'task-thread'
  | 'network-thread'
  | 'monitor-thread'
  | 'shell'
  | 'executor'
  | 'daemon'
  | 'deployed'
  | 'preload'
  | 'hooks'
  | 'index';

export function entryPoint(name: EntryPoint): URL {
  return new URL(`${name}.${name === 'monitor-thread' ? 'cjs' : 'js'}`, CODE_URL);
}

/** Whether a script's name or a stack frame points into Firesteel's own modules. */
export function isOwnCode(location: string): boolean {
  return location.includes(CODE_URL) || location.includes(CODE_ROOT + sep);
}
