/** Runs a workload several times, and prints the line that the harness reads. */
export async function report(workload: () => unknown, runs: number): Promise<void> {
  const answers: unknown[] = [];
  const seconds: number[] = [];
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    answers.push(await workload());
    seconds.push((performance.now() - start) / 1000);
  }
  console.log(`RESULT ${JSON.stringify({ answers, seconds })}`);
}
