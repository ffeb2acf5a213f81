import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Holds a task until the test makes `file`. */
export async function waitFor(file: string) {
  while (!existsSync(file)) await sleep(5);
}
