import { resolve, sep } from 'node:path';
import { FiresteelError } from '../core/errors.js';

/** `name` as a path in `folder`. Throws if it would lead out of there. */
export function inside(folder: string, name: string): string {
  const path = resolve(folder, name);
  if (path.startsWith(resolve(folder) + sep) && !name.includes('\0')) return path;
  throw new FiresteelError(`The name ${JSON.stringify(name)} leads out of its folder.`);
}
