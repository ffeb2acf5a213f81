/** Workloads with the page off, on, and open in a browser. Usage: monitoring.ts WORKLOAD SIZE [ROUNDS] */
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from 'firesteel';

const [name, ...numbers] = process.argv.slice(2);
const [size, rounds] = numbers.map(Number);
const POLL_MS = 1000;

const WORKLOADS: Record<string, (sc: Context) => Promise<number>> = {
  reduceByKey: (sc) =>
    sc
      .range(0, size, 1, 2)
      .map((i) => [(i * 7919) % (size / 20), i % 10])
      .reduceByKey((a, b) => a + b)
      .values()
      .sum(),
  tasks: (sc) => sc.range(0, size, 1, size).count(),
  async jobs(sc) {
    let total = 0;
    for (let job = 0; job < size; job++) {
      const pairs = sc.range(0, 100, 1, 2).map((i) => [i % 10, 1]);
      total += await pairs.reduceByKey((a, b) => a + b).count();
    }
    return total;
  },
};

async function timed<T>(work: () => Promise<T>): Promise<[T, number]> {
  const start = performance.now();
  return [await work(), (performance.now() - start) / 1000];
}

/** Asks for what a browser asks for to draw a screen. */
function refresh({ uiWebUrl }: Context, views: readonly string[]): Promise<unknown[]> {
  return Promise.all(views.map(async (view) => (await fetch(`${uiWebUrl}/view/${view}`)).json()));
}

async function compare(): Promise<{ answers: number[]; seconds: number[] }> {
  const contexts = await Promise.all(
    [false, true, true].map((isOn) => Context.create({ conf: { 'spark.ui.enabled': isOn } })),
  );
  const run = async (side: number): Promise<number> => {
    const sc = contexts[side];
    // A round may be shorter than the browser's pause, so it begins with a refresh.
    const look = (): void => void (side === 2 && refresh(sc, ['app', 'overview', 'usage', 'timeline']));
    const timer = setInterval(look, POLL_MS);
    look();
    const answer = await WORKLOADS[name](sc);
    clearInterval(timer);
    // Whatever the page's thread has left to do is counted here, and not in the next side's turn.
    if (side > 0) await sc.status.storage();
    return answer;
  };
  const results: [number, number][] = [];
  // The first rounds only warm up. The side that goes first changes every round.
  for (let round = -2; round < rounds; round++) {
    for (let turn = 0; turn < contexts.length; turn++) {
      const side = (round + 2 + turn) % contexts.length;
      const result = await timed(() => run(side));
      if (round >= 0) results[round * contexts.length + side] = result;
    }
  }
  await Promise.all(contexts.map((sc) => sc.stop()));
  return { answers: results.map(([answer]) => answer), seconds: results.map(([, seconds]) => seconds) };
}

async function watchLargeStage(): Promise<{ answers: number[][]; seconds: number[] }> {
  await using sc = await Context.create();
  let count: number | undefined;
  void WORKLOADS.tasks(sc).then((answer) => (count = answer));
  const seconds: number[] = [];
  for (;;) {
    await sleep(POLL_MS);
    const counted = count;
    const [[tasks], time] = await timed(() =>
      refresh(sc, ['stages/0/tasks?sort=duration', 'stages/0', 'stages/0/timeline', 'app']),
    );
    seconds.push(time);
    if (counted !== undefined) return { answers: [[counted, (tasks as { total: number }).total]], seconds };
  }
}

console.log(`RESULT ${JSON.stringify(await (name === 'largeStage' ? watchLargeStage() : compare()))}`);
