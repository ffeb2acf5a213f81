import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The whole rows of the timeline in a profile's folder, by the names of their columns. */
export function timelineIn(folder: string): Record<string, string>[] {
  const file = readdirSync(folder).find((name) => name.endsWith('timeline.csv'))!;
  const lines = readFileSync(join(folder, file), 'utf8').split('\n').slice(0, -1);
  const [header, ...rows] = lines.map((line) => line.split(','));
  return rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])));
}
