/** Counts the words in text files, and prints the most frequent. */
import { fileURLToPath } from 'node:url';
import { Context } from 'firesteel';
import { commandLine, wholeNumber } from './support/command-line.js';

const { options, positionals } = commandLine(
  `wordcount [--top N] [--encoding NAME] [--json] [PATH...]

Each PATH is a file, a folder or a glob. With none, a short sample is counted.
Words are what white space separates; case and punctuation are kept.`,
  { top: { type: 'string', default: '10' }, encoding: { type: 'string' } },
);
const paths = positionals.length === 1 ? positionals[0] : positionals;
const sample = fileURLToPath(new URL('data/sample.txt', import.meta.url));

const sc = await Context.create();

// Workers read input from their own disks, unless it is shipped to them.
if (paths.length === 0) sc.addFile(sample);

// A listener sees every task end, with where it ran and what it read.
const tasksByWorker: Record<string, number> = {};
let remoteShuffleBytes = 0;
sc.addListener((event) => {
  if (event.type !== 'taskEnd') return;
  tasksByWorker[event.worker] = (tasksByWorker[event.worker] ?? 0) + 1;
  remoteShuffleBytes += event.metrics.shuffleRemoteBytesRead;
});

const counts = sc
  .textFile(paths.length > 0 ? paths : sample, { encoding: options.encoding, minPartitions: sc.defaultParallelism })
  .flatMap((line) => line.split(/\s+/))
  .filter((word) => word !== '')
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b);

// The text is read once: the second action reuses the shuffle of the first.
const { count: distinct, sum: words } = await counts.values().stats();
const top = await counts.takeOrdered(wholeNumber('--top', options.top), ([word, count]) => [-count, word]);
await sc.stop();

if (options.json) {
  console.log(JSON.stringify({ words, distinct, top, tasksByWorker, remoteShuffleBytes }));
} else {
  const pretty = (number: number): string => number.toLocaleString('en-US');
  console.log(`${pretty(words)} words, ${pretty(distinct)} distinct`);
  for (const [word, count] of top) console.log(`${pretty(count).padStart(10)}  ${word}`);
  const tasks = Object.entries(tasksByWorker).map(([worker, count]) => `${count} on ${worker}`);
  console.error(`Tasks: ${tasks.join(', ') || 'none'}. Shuffled between workers: ${pretty(remoteShuffleBytes)} bytes.`);
}
