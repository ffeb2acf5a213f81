/** What losing a worker costs, and what the scheduler costs on a cluster larger than this machine. */
import { Context, type AppEvent } from 'firesteel';
import { collectGarbage } from '../packages/core/garbage.js';
import { Simulation } from '../test/simulation/simulation.js';
import { commandLineOf, median, processTree } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';

const TASKS = 36;
const KEYS = 1000;

/** The processes of one worker of the local cluster: its daemon and its executor. */
function oneWorker(): number[] {
  const trees = processTree(process.pid)
    .filter((pid) => commandLineOf(pid).includes('/daemon.js'))
    .map((pid) => processTree(Number(pid)));
  return (trees.find((tree) => tree.length > 1) ?? []).map(Number);
}

async function onThreeWorkers<T>(
  run: (sc: Context, signalWorker: (signal: NodeJS.Signals) => void) => Promise<T>,
): Promise<T> {
  const sc = await Context.create({ master: 'local-cluster[3,1,512]', conf: { 'spark.log.level': 'error' } });
  const pids = oneWorker();
  if (pids.length === 0) throw new Error('The recovery benchmark finds its worker through /proc, so it needs Linux.');
  let isFrozen = false;
  try {
    return await run(sc, (signal) => {
      isFrozen = signal === 'SIGSTOP';
      for (const pid of pids) process.kill(pid, signal);
    });
  } finally {
    for (const pid of isFrozen ? pids : []) process.kill(pid, 'SIGKILL');
    await sc.stop();
  }
}

/**
 * Two stages of equal length. Tasks wait for a fixed time and do not compute, so that each worker stands for a machine:
 * on two cores, three busy workers would hardly miss one.
 */
async function timeJob(sc: Context, taskMs: number): Promise<number> {
  const work = async <T>(records: Iterable<T>): Promise<Iterable<T>> => {
    await new Promise((resolve) => setTimeout(resolve, taskMs));
    return records;
  };
  const start = performance.now();
  const counts = sc
    .range(0, 1e6, 1, TASKS)
    .mapPartitions(work)
    .map((n) => [n % KEYS, 1])
    .reduceByKey((a, b) => a + b);
  checkAnswers('recovery', [await counts.mapPartitions(work).values().sum()], 1e6);
  return (performance.now() - start) / 1000;
}

export const recovery: Benchmark = async ({ quick, runs }) => {
  const taskMs = quick ? 20 : 200;
  const [whole, wounded]: number[][] = [[], []];
  for (let run = 0; run < runs; run++) {
    await onThreeWorkers(async (sc, signalWorker) => {
      await timeJob(sc, 0);
      whole.push(await timeJob(sc, taskMs));
      setTimeout(() => signalWorker('SIGKILL'), 500 * whole[run]);
      wounded.push(await timeJob(sc, taskMs));
    });
  }
  const noticedAfter = await onThreeWorkers(async (sc, signalWorker) => {
    const noticed = new Promise((resolve) =>
      sc.addListener((event: AppEvent) => event.type === 'executorRemoved' && resolve(event)),
    );
    const start = performance.now();
    signalWorker('SIGSTOP');
    const [seconds] = await Promise.all([noticed.then(() => (performance.now() - start) / 1000), timeJob(sc, 0)]);
    return seconds;
  });
  const workload = 'recovery';
  return [
    { workload, subject: 'no fault', seconds: whole },
    {
      workload,
      subject: 'one killed',
      seconds: wounded,
      ratio: { meaning: 'time over that with no fault', value: median(wounded) / median(whole), atMost: 1.6 },
    },
    {
      workload,
      subject: 'one frozen',
      seconds: [noticedAfter],
      ratio: { meaning: 'seconds until it is noticed', value: noticedAfter, atMost: 15 },
    },
  ];
};

function heldBytes(): number {
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The real scheduler and master, with 1,000 simulated workers. The times are those spent inside the scheduler. */
export const scheduler: Benchmark = ({ quick }) => {
  const [workers, tasks, width] = quick ? [100, 10_000, 200] : [1000, 100_000, 2000];
  const simulation = new Simulation(1, workers, false);
  const { world, plans } = simulation;
  world.runUntil(() => simulation.executorCount === workers, 10_000, 'all executors start');
  const run = (subject: string, node: Parameters<Simulation['submit']>[0], count: number): Row => {
    const [bytesBefore, msBefore] = [heldBytes(), simulation.schedulerMs];
    simulation.submit(node);
    simulation.finishJobs();
    const ms = simulation.schedulerMs - msBefore;
    const ratio = { meaning: 'microseconds a task', value: (1000 * ms) / count };
    return { workload: 'scheduler', subject, seconds: [ms / 1000], peakBytes: heldBytes() - bytesBefore, ratio };
  };
  return Promise.resolve([
    run(`${width} x ${width}`, plans.shuffled(plans.source(width), width), 2 * width),
    { ...run(`${tasks} tasks`, plans.source(tasks), tasks), peakBytes: undefined },
  ]);
};
