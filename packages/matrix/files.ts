/** The driver's look at input files, before any task reads them. */
import type { BaseContext, Paths } from '../core/context.js';
import { FiresteelError } from '../core/errors.js';
import { localFiles } from '../core/files/file-system.js';
import { listInputs, type InputFile as Listed } from '../core/files/inputs.js';
import type { FileSplit } from '../core/plan/operators.js';
import { checkArgument } from '../core/rdd/arguments.js';
import { InputFile } from '../executor/files/input-file.js';

export function listFiles(sc: BaseContext, paths: Paths): Listed[] {
  checkArgument(typeof paths === 'string' || Array.isArray(paths), 'The path', 'a string or an array of them', paths);
  const files = listInputs(localFiles, paths, process.cwd(), sc.engine.shippedFiles);
  if (files.length > 0) return files;
  throw new FiresteelError(`There is no file in ${String(paths)}. Name a file, or a folder that has some.`);
}

export function wholeFile({ path, size, shippedAs }: Listed): FileSplit {
  return { path, start: 0, end: size, fileSize: size, isGzip: /\.gz$/i.test(path), shippedAs };
}

/** Opens a file on the driver for the length of `use`. */
export async function peek<T>(listed: Listed, use: (file: InputFile) => T | Promise<T>): Promise<T> {
  const cleanups: (() => void)[] = [];
  const defer = (cleanup: () => void): (() => void) => (cleanups.push(cleanup), () => undefined);
  try {
    return await use(new InputFile({ defer, config: { worker: 'local' } }, wholeFile(listed)));
  } finally {
    for (const cleanup of cleanups.reverse()) cleanup();
  }
}
