/** Measures a multiplication through the context's events, and prints a table of such measurements. */
import type { Context } from 'firesteel';
import type { Verdict } from './freivalds.js';

export interface Traffic {
  tasks: number;
  shuffleReadBytes: number;
  shuffleWriteBytes: number;
  broadcastBytes: number;
}

export type Run =
  | ({ strategy: string; seconds: number; gflops: number; verdict: Verdict } & Traffic)
  | { strategy: string; error: string };

export async function measured<T>(sc: Context, work: () => Promise<T>): Promise<[T, { seconds: number } & Traffic]> {
  const traffic = { tasks: 0, shuffleReadBytes: 0, shuffleWriteBytes: 0, broadcastBytes: 0 };
  // A side that is broadcast is cached, and executors copy it from one another. Each partition counts once here.
  const [broadcasts, counted] = [new Set<number>(), new Set<string>()];
  const stopListening = sc.addListener((event) => {
    if (event.type === 'stagePlanned')
      for (const { id, operation } of event.rdds) if (operation === 'broadcast') broadcasts.add(id);
    if (event.type === 'partitionStored' && event.size && broadcasts.has(event.rddId)) {
      const key = `${event.rddId} ${event.partition}`;
      if (!counted.has(key)) traffic.broadcastBytes += event.size.memoryBytes + event.size.diskBytes;
      counted.add(key);
    }
    if (event.type !== 'taskEnd' || event.status !== 'succeeded') return;
    const { metrics } = event;
    traffic.tasks++;
    traffic.shuffleReadBytes += metrics.shuffleLocalBytesRead + metrics.shuffleRemoteBytesRead;
    traffic.shuffleWriteBytes += metrics.shuffleBytesWritten;
  });
  const start = performance.now();
  const result = await work().finally(stopListening);
  return [result, { seconds: (performance.now() - start) / 1000, ...traffic }];
}

export function table(runs: readonly Run[]): string {
  const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;
  const line = (name: string, cells: string[], remark: string): string =>
    `${name.padEnd(9)}${cells.map((cell, column) => cell.padStart(column < 3 ? 9 : 15)).join('')}  ${remark}`;
  const lineOf = (run: Run): string => {
    if ('error' in run) return line(run.strategy, [], `failed: ${run.error}`);
    const bytes = [run.shuffleReadBytes, run.shuffleWriteBytes, run.broadcastBytes].map(megabytes);
    const cells = [`${run.seconds.toFixed(2)} s`, run.gflops.toFixed(1), String(run.tasks), ...bytes];
    return line(run.strategy, cells, inWords(run.verdict));
  };
  const heading = line(
    'strategy',
    ['time', 'GFLOP/s', 'tasks', 'shuffle read', 'shuffle write', 'broadcast'],
    'verdict',
  );
  return [heading, ...runs.map(lineOf)].join('\n');
}

function inWords({ isCorrect, isExact, wrongRows, firstWrongRow, nonFiniteRows }: Verdict): string {
  if (!isCorrect) return `WRONG in ${wrongRows} rows, first in row ${firstWrongRow}`;
  const rest = nonFiniteRows > 0 ? `; ${nonFiniteRows} rows that are not finite could not be checked` : '';
  return `${isExact ? 'exact' : 'correct to rounding'}${rest}`;
}
