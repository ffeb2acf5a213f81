/** Estimates pi from the share of points in a square that fall inside a circle. */
import { Context } from 'firesteel';
import { commandLine, wholeNumber } from './support/command-line.js';

const { options, positionals } = commandLine('pi [--samples N] [--json] [PARTITIONS]', {
  samples: { type: 'string', default: '10000000' },
});
const samples = wholeNumber('--samples', options.samples);

// Steps of these sizes spread points evenly over the square. Unlike Math.random(), they give the same points when a
// lost partition is computed again.
const PLASTIC_NUMBER = 1.324717957244746;
const [stepX, stepY] = [1 / PLASTIC_NUMBER, 1 / PLASTIC_NUMBER ** 2];

// This function and the constants that it uses travel to the executors by themselves.
function isInsideCircle(index: number): boolean {
  const x = index * stepX - Math.floor(index * stepX);
  const y = index * stepY - Math.floor(index * stepY);
  return x * x + y * y < 1;
}

const sc = await Context.create();
const partitions = positionals.length > 0 ? wholeNumber('PARTITIONS', positionals[0]) : sc.defaultParallelism;
const inside = await sc.range(0, samples, 1, partitions).filter(isInsideCircle).count();
await sc.stop();

const pi = (4 * inside) / samples;
console.log(options.json ? JSON.stringify({ pi, samples }) : `Pi is roughly ${pi}`);
