import { hashKey, mix } from './keys.js';

/** Uniform numbers in [0, 1) from sfc32. Each (seed, stream) gives its own sequence, the same on every run. */
export function seededRandom(seed: number, stream: number): () => number {
  let a = hashKey(seed);
  let b = mix(stream + 0x9e3779b9);
  let c = mix(a ^ 0x6a09e667);
  let counter = 1;
  const next = (): number => {
    const word = (a + b + counter++) | 0;
    counter |= 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + word) | 0;
    return word >>> 0;
  };
  for (let round = 0; round < 12; round++) next();
  return () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
}

export function randomSeed(): number {
  return Math.floor(Math.random() * 2 ** 53);
}

/** A Poisson variate by Knuth's product, taken in steps so that a large mean does not underflow. */
export function poisson(mean: number, random: () => number): number {
  let count = 0;
  for (let left = mean; left > 0; left -= 30) {
    const floor = Math.exp(-Math.min(left, 30));
    for (let product = random(); product > floor; product *= random()) count++;
  }
  return count;
}
