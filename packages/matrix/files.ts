/** The files that a matrix is read from. */
import type { BaseContext, Paths } from '../core/context.js';
import { FiresteelError } from '../core/errors.js';
import { localFiles } from '../core/files/file-system.js';
import { listInputs, type InputFile as Listed } from '../core/files/inputs.js';
import { checkArgument } from '../core/rdd/arguments.js';

export function listFiles(sc: BaseContext, paths: Paths): Listed[] {
  checkArgument(typeof paths === 'string' || Array.isArray(paths), 'The path', 'a string or an array of them', paths);
  const files = listInputs(localFiles, paths, process.cwd(), sc.engine.shippedFiles);
  if (files.length > 0) return files;
  throw new FiresteelError(`There is no file in ${String(paths)}. Name a file, or a folder that has some.`);
}
