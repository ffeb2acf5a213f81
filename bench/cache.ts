import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** A path in the folder that keeps peers and generated inputs between runs, outside the package. */
export function cached(name: string): string {
  const folder =
    process.env.FIRESTEEL_BENCH_DIR ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'firesteel-bench');
  mkdirSync(folder, { recursive: true });
  return join(folder, name);
}
