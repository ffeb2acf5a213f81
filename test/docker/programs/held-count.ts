/** Counts the words of a file, but holds its last stage until a file named `go` appears in the folder `signals`. */
import { existsSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from 'firesteel';

const [input, signals] = process.argv.slice(2).map((path) => resolve(path));
const PARTITIONS = 8;

const sc = await Context.create();
let succeeded = 0;
sc.addListener((event) => void (event.type === 'taskEnd' && event.status === 'succeeded' && succeeded++));
const words = sc
  .textFile(input, { minPartitions: PARTITIONS })
  .flatMap((line) => line.split(/\s+/))
  .filter((word) => word !== '')
  .map((word) => [word, 1]);
const counts = await words
  .reduceByKey((a, b) => a + b, PARTITIONS)
  .mapPartitions(async function* (pairs) {
    writeFileSync(join(signals, hostname()), '');
    for (let tries = 0; !existsSync(join(signals, 'go')); tries++) {
      if (tries === 1200) throw new Error('The signal to go on never came.');
      await sleep(50);
    }
    yield* pairs;
  })
  .collect();
const recomputed = succeeded - words.getNumPartitions() - PARTITIONS;
await sc.stop();
console.log(JSON.stringify({ counts: Object.fromEntries(counts), recomputed }));
