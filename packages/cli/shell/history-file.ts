/** The lines typed in earlier sessions. A home folder that cannot be written costs only that. */
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const HISTORY_LINES_MAX = 1000;

/** An empty FIRESTEEL_SHELL_HISTORY turns it off. */
const path = process.env.FIRESTEEL_SHELL_HISTORY ?? join(homedir(), '.firesteel_history');

/** Newest first. */
export function readHistory(): string[] {
  try {
    const all = readFileSync(path, 'utf8').split(/\r?\n/).filter(Boolean);
    const kept = all.slice(-HISTORY_LINES_MAX);
    if (all.length > 2 * HISTORY_LINES_MAX) writeFileSync(path, `${kept.join('\n')}\n`);
    return kept.reverse();
  } catch {
    return [];
  }
}

/** Line by line, so that shells which are open together lose none of each other's. */
export function addToHistory(line: string): void {
  try {
    if (line.trim() !== '') appendFileSync(path, `${line}\n`, { mode: 0o600 });
  } catch {
    // The session keeps its own.
  }
}
