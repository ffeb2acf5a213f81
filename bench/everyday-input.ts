/** Seeded files like those that people bring: nested JSON events, a web log and a CSV table. Each is made once. */
import { closeSync, existsSync, openSync, renameSync, writeSync } from 'node:fs';
import { seededRandom } from '../packages/core/values/random.js';
import { cached } from './cache.js';

const TYPES = ['view', 'click', 'cart', 'buy'];
const CITIES = ['Zürich', 'Lagos', 'São Paulo', 'Osaka', 'Perth', 'Quito'];
const LINES_PER_WRITE = 10_000;

interface Draws {
  /** A whole number below `limit`, evenly. */
  readonly below: (limit: number) => number;
  /** The same, with small ones far more likely. */
  readonly skewed: (limit: number) => number;
}

function fileOf(name: string, count: number, lineOf: (index: number, draws: Draws) => string): string {
  const path = cached(`${count}-${name}`);
  if (existsSync(path)) return path;
  const random = seededRandom(1, 0);
  const draws: Draws = {
    below: (limit) => Math.floor(random() * limit),
    skewed: (limit) => Math.floor(limit ** random()),
  };
  const file = openSync(`${path}.part`, 'w');
  for (let from = 0; from < count; from += LINES_PER_WRITE) {
    const length = Math.min(LINES_PER_WRITE, count - from);
    writeSync(file, Array.from({ length }, (_, i) => `${lineOf(from + i, draws)}\n`).join(''));
  }
  closeSync(file);
  renameSync(`${path}.part`, path);
  return path;
}

/** Fifteen events for each user. Purchases have `items`, and three in ten have `ref`. */
export function eventsFile(count: number): string {
  return fileOf('events.jsonl', count, (id, { below, skewed }) => {
    const type = TYPES[below(4)];
    const item = (): object => ({ sku: `S${below(9999)}`, qty: 1 + below(3) });
    return JSON.stringify({
      id,
      user: `user-${below(count / 15)}`,
      ts: 1.7e12 + below(864e5),
      type,
      page: `/p/${skewed(5e4)}`,
      geo: { city: CITIES[below(6)], lat: below(9e4) / 1e3 },
      ...(type === 'buy' && { items: Array.from({ length: 1 + below(3) }, item) }),
      ...(below(10) < 3 && { ref: `https://example.org/r/${below(1e6)}` }),
      tags: Array.from({ length: below(3) }, () => TYPES[below(4)]),
    });
  });
}

export function accessLog(count: number): string {
  return fileOf(
    'access.log',
    count,
    (_, { below, skewed }) =>
      `10.${below(8)}.${below(256)}.${below(256)} - - [10/Oct/2024:13:55:${10 + below(50)} +0000] ` +
      `"GET /articles/${skewed(2e5)}.html HTTP/1.1" ${below(10) < 9 ? 200 : 404} ${below(5e4)}`,
  );
}

/** The columns are id, day, city, item, quantity, price and kind. */
export function salesFile(count: number): string {
  const twoDigits = (number: number): string => String(number).padStart(2, '0');
  return fileOf('sales.csv', count, (id, { below, skewed }) =>
    [
      id,
      `2024-${twoDigits(1 + below(12))}-${twoDigits(1 + below(28))}`,
      CITIES[below(6)],
      `item ${skewed(1e4)}`,
      1 + below(9),
      (below(1e5) / 100).toFixed(2),
      TYPES[below(4)],
    ].join(),
  );
}
