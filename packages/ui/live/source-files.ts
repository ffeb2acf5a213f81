import { readFileSync, statSync } from 'node:fs';
import { BoundedCache, getOrCreate } from '../../core/collections.js';

const FILE_BYTES_MAX = 2 * 2 ** 20;
const LINE_LENGTH_MAX = 200;

/** Finds the program's text at a site such as `words.ts:12`. */
export class SourceFiles {
  private readonly files = new BoundedCache<string, string[]>(20);

  /** Empty if there is no such line, as in the shell. */
  lineAt(site: string): string {
    const [, path, line] = /^(.*):(\d+)$/s.exec(site) ?? [];
    if (path === undefined) return '';
    const text = getOrCreate(this.files, path, () => linesOf(path)).at(Number(line) - 1) ?? '';
    return text.trim().slice(0, LINE_LENGTH_MAX);
  }
}

function linesOf(path: string): string[] {
  try {
    const status = statSync(path);
    return status.isFile() && status.size <= FILE_BYTES_MAX ? readFileSync(path, 'utf8').split(/\r\n?|\n/) : [];
  } catch {
    return [];
  }
}
