/** Timing inside a program. report.scala and pyspark_workloads.py follow the same rule. */

const WARM_UPS_MAX = 12;
const WARM_UP_SECONDS_MAX = 60;
const GAIN_MIN = 0.05;

/** Whether the warming is over: neither of the last two runs beat the best before them by 5%. */
function isSteady(seconds: readonly number[]): boolean {
  if (seconds.length < 3) return false;
  if (seconds.length >= WARM_UPS_MAX || seconds.reduce((a, b) => a + b) > WARM_UP_SECONDS_MAX) return true;
  return Math.min(...seconds.slice(-2)) > (1 - GAIN_MIN) * Math.min(...seconds.slice(0, -2));
}

/** Runs a workload `runs` times, after warming it if BENCH_WARM is set, and prints the line that the harness reads. */
export async function report(workload: () => unknown, runs: number): Promise<void> {
  const answers: unknown[] = [];
  const [warmUp, seconds]: number[][] = [[], []];
  const timed = async (): Promise<number> => {
    const start = performance.now();
    answers.push(await workload());
    return (performance.now() - start) / 1000;
  };
  while (process.env.BENCH_WARM && !isSteady(warmUp)) warmUp.push(await timed());
  while (seconds.length < runs) seconds.push(await timed());
  console.log(`RESULT ${JSON.stringify({ answers, seconds, warmUp })}`);
}
