/** Shuffles arrays of 1 MiB, and then reads the same shuffle again. Usage: byte-shuffle.ts ARRAYS RUNS */
import { randomBytes } from 'node:crypto';
import { Context } from 'firesteel';

const [arrays, runs] = process.argv.slice(2).map(Number);
const sc = await Context.create();
let remoteBytes = 0;
sc.addListener((event) => event.type === 'taskEnd' && (remoteBytes += event.metrics.shuffleRemoteBytesRead));

const [answers, seconds]: [unknown[], number[]] = [[], []];
// The first round only warms up.
for (let round = 0; round <= runs; round++) {
  const lengths = sc
    .range(0, arrays, 1, 2)
    .mapPartitions(function* (numbers) {
      const noise = randomBytes(2 ** 20 + arrays);
      for (const i of numbers) yield noise.subarray(i, i + 2 ** 20);
    })
    .repartition(2)
    .map((bytes) => bytes.length);
  for (let pass = 0; pass < 2; pass++) {
    remoteBytes = 0;
    const start = performance.now();
    const bytes = await lengths.sum();
    if (round === 0) continue;
    seconds.push((performance.now() - start) / 1000);
    answers.push({ bytes, remoteMib: Math.floor(remoteBytes / 2 ** 20) });
  }
}
await sc.stop();
console.log(`RESULT ${JSON.stringify({ answers, seconds })}`);
