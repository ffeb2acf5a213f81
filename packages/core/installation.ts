import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder of Firesteel's own modules. */
export const CODE_ROOT: string = dirname(dirname(fileURLToPath(import.meta.url)));

/** The folder that holds package.json, proto/ and examples/. */
export const PACKAGE_ROOT: string = dirname(CODE_ROOT);

export const VERSION: string = (
  JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string }
).version;
