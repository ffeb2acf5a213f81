/** The same workload and input on Firesteel and on each peer, in turn. */
import { sum } from '../packages/core/collections.js';
import { ENGINES, MASTERS, submit, warmed, type EngineName } from './engines.js';
import { measure, median, peak, type Measurement } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';
import { FLAT, WORKLOADS } from './workloads.js';

const TIME_RATIO = "its time over Firesteel's";

/** The cold time is the whole command's, less every run but the first. */
function rowOf(workload: string, subject: string, { seconds, warmUp = [], wallSeconds, samples }: Measurement): Row {
  const coldSeconds = wallSeconds - sum([...warmUp, ...seconds].slice(1));
  return { workload, subject, seconds, warmUp, coldSeconds, peakBytes: peak(samples, 'treeBytes') };
}

export function againstPeers(name: string): Benchmark {
  const { size, input, peers } = WORKLOADS[name];
  return async ({ quick, divide, runs, withPeers, withAllPeers, masters }) => {
    const { argument, answer: known } = input(size / (quick ? 100 : divide));
    let answer = known;
    const rows: Row[] = [];
    for (const master of masters) {
      const workload = master === 'local' ? name : `${name}, 2 workers`;
      const run = async (engine: EngineName): Promise<Row> => {
        const command = ENGINES[engine](name, argument, runs, MASTERS[master]);
        const measured = await measure(quick ? command : warmed(command));
        checkAnswers(`${workload} on ${engine}`, measured.answers, (answer ??= measured.answers[0]));
        return rowOf(workload, engine, measured);
      };
      const ours = await run('Firesteel');
      rows.push(ours);
      for (const [engine, atLeast] of (withPeers ? Object.entries(peers) : []) as [EngineName, number][]) {
        if ((engine !== 'Scala Spark' && !withAllPeers) || (engine === 'plain Node' && master !== 'local')) continue;
        const theirs = await run(engine);
        const value = median(theirs.seconds) / median(ours.seconds);
        rows.push({ ...theirs, ratio: { meaning: TIME_RATIO, value, atLeast } });
      }
    }
    return rows;
  };
}

/** Times the whole command. The engines take turns, so a slow spell of the machine hits both. */
export const trivialAgainstPeers: Benchmark = async ({ runs, withPeers, withAllPeers, masters }) => {
  const engines = (['Firesteel', 'Scala Spark', 'PySpark'] as const).slice(0, withPeers ? (withAllPeers ? 3 : 2) : 1);
  const rows: Row[] = [];
  for (const master of masters) {
    const measured = engines.map((): Measurement[] => []);
    for (let run = 0; run < runs; run++) {
      for (const [index, engine] of engines.entries())
        measured[index].push(await measure(ENGINES[engine]('trivial', 100, 1, MASTERS[master])));
    }
    const times = measured.map((all) => all.map(({ wallSeconds }) => wallSeconds));
    for (const [index, subject] of engines.entries()) {
      checkAnswers(
        `trivial on ${subject}`,
        measured[index].flatMap(({ answers }) => answers),
        9900,
      );
      rows.push({
        workload: master === 'local' ? 'trivial' : 'trivial, 2 workers',
        subject,
        seconds: times[index],
        peakBytes: peak(
          measured[index].flatMap(({ samples }) => samples),
          'treeBytes',
        ),
        ratio:
          index === 0
            ? undefined
            : { meaning: TIME_RATIO, value: median(times[index]) / median(times[0]), atLeast: 10 },
      });
    }
  }
  return rows;
};

/** Work that needs nothing but the processor, on one core and on two. */
export const oneCoreToTwo: Benchmark = async ({ quick, runs }) => {
  const size = quick ? 10_000 : 500_000;
  let steps = 0;
  for (let start = 1; start <= size; start++) for (let n = start; n > 1; steps++) n = n % 2 === 0 ? n / 2 : 3 * n + 1;
  const rows: Row[] = [];
  for (const master of ['local[1]', 'local[2]']) {
    const measured = await measure(warmed(ENGINES.Firesteel('cores', size, runs, master)));
    checkAnswers(`cores on ${master}`, measured.answers, steps);
    rows.push(rowOf('cores', master, measured));
  }
  const value = median(rows[0].seconds) / median(rows[1].seconds);
  return [rows[0], { ...rows[1], ratio: { meaning: 'times as fast as one core', value, atLeast: 1.7 } }];
};

/** Whether an executor that has run every workload is as fast at each as one that has run only that. */
export const agedExecutor: Benchmark = async ({ quick, runs }) => {
  const names = Object.keys(FLAT);
  const inputs = names.map((name) => WORKLOADS[name].input(WORKLOADS[name].size / (quick ? 200 : 2)));
  const given = names.map((name, index) => `${name}=${inputs[index].argument}`);
  const { answers, seconds } = await measure(submit('aged.ts', [runs, ...given]));
  return names.map((subject, index) => {
    checkAnswers(`${subject} on a fresh and an aged executor`, answers.splice(0, 2 * runs), inputs[index].answer);
    const times = seconds.splice(0, 2 * runs);
    const [fresh, aged] = [0, 1].map((side) => times.filter((_, turn) => turn % 2 === side));
    const ratio = { meaning: "its time over a fresh executor's", value: median(aged) / median(fresh) };
    return { workload: 'aged executor', subject, seconds: aged, ratio };
  });
};
