/** Memory, compared fairly: a JVM uses whatever heap it is given, so each side gets the least that keeps it near its best. */
import { MASTERS, scala, submit, warmed } from './engines.js';
import { measure, median, peak, type Command } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';
import { WORKLOADS } from './workloads.js';

const SLOWDOWN_MAX = 1.25;

type Side = readonly [
  subject: string,
  settings: string[],
  command: (args: (string | number)[], memory: string) => Command,
];

/** Each ends at about the least that the engine accepts for two cores. */
const SIDES: Side[] = [
  [
    'Firesteel',
    ['2g', '1g', '512m', '256m', '128m'],
    (args, memory) => submit('firesteel.ts', args, MASTERS.local, '--executor-memory', memory),
  ],
  [
    'Scala Spark',
    ['6g', '1500m', '700m', '480m'],
    (args, memory) => scala('Workloads', args, { settings: { 'spark.driver.memory': memory } }),
  ],
];

export const leastMemory: Benchmark = async ({ quick, runs, withPeers }) => {
  const rows: Row[] = [];
  for (const name of ['reduceByKey', 'sessions']) {
    const input = WORKLOADS[name].input(WORKLOADS[name].size / (quick ? 100 : 1));
    let { answer } = input;
    const least: Row[] = [];
    for (const [subject, settings, command] of SIDES.slice(0, withPeers ? 2 : 1)) {
      const tried: Row[] = [];
      const isNearBest = (row: Row): boolean =>
        tried.every((other) => median(row.seconds) <= SLOWDOWN_MAX * median(other.seconds));
      for (const memory of quick ? settings.slice(0, 1) : settings) {
        // Too little memory may be a failure, which ends the search as too long a time does.
        const measured = await measure(warmed(command([name, input.argument, runs], memory))).catch(
          (error: unknown) => {
            if (tried.length === 0) throw error;
          },
        );
        if (!measured) break;
        checkAnswers(`${name} on ${subject} with ${memory}`, measured.answers, (answer ??= measured.answers[0]));
        const { seconds, samples } = measured;
        tried.push({
          workload: `least memory: ${name}`,
          subject: `${subject} ${memory}`,
          seconds,
          peakBytes: peak(samples, 'treeBytes'),
        });
        if (!isNearBest(tried[tried.length - 1])) break;
      }
      least.push(tried.findLast(isNearBest) as Row);
    }
    const [ours, theirs] = least as [Row, Row?];
    const value = (ours.peakBytes ?? 0) / (theirs?.peakBytes ?? NaN);
    rows.push(...(theirs ? [{ ...ours, ratio: { meaning: "its memory over Scala Spark's", value } }, theirs] : [ours]));
  }
  return rows;
};
