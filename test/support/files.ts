import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll, type TestContext } from 'vitest';

export const ROOT = resolve(import.meta.dirname, '../..');

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 3 })));

/** A folder with the given files, which is removed when the test file ends. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fs-test-'));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function tempFile(content: string | Uint8Array, name = 'input.txt') {
  return join(tempFolder({ [name]: content }), name);
}

/** A public data file beside the project. The test is skipped where it is missing. */
export function sharedFile(context: TestContext, name: string) {
  const path = join(ROOT, '../shared/data', name);
  context.skip(!existsSync(path), `needs ../shared/data/${name}`);
  return path;
}

/** The lines of a saved RDD, in order. */
export function savedLines(folder: string) {
  const parts = readdirSync(folder)
    .filter((name) => name.startsWith('part-'))
    .sort();
  return parts.flatMap((part) => readFileSync(join(folder, part), 'utf8').split('\n').slice(0, -1));
}

/** The files under a folder that other processes may be changing. */
export function filesUnder(folder: string): { path: string; size: number }[] {
  try {
    const stats = statSync(folder);
    return stats.isDirectory()
      ? readdirSync(folder).flatMap((name) => filesUnder(join(folder, name)))
      : [{ path: folder, size: stats.size }];
  } catch {
    return [];
  }
}
