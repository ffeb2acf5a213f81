import { readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** The folder of Firesteel's own modules. */
export const CODE_ROOT: string = dirname(dirname(fileURLToPath(import.meta.url)));

/** The folder that holds package.json, proto/ and examples/. */
export const PACKAGE_ROOT: string = dirname(CODE_ROOT);

export const VERSION: string = (
  JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string }
).version;

const CODE_URL = `${pathToFileURL(CODE_ROOT).href}/`;

/** Whether a script's name or a stack frame points into Firesteel's own modules. */
export function isOwnCode(location: string): boolean {
  return location.includes(CODE_URL) || location.includes(CODE_ROOT + sep);
}
