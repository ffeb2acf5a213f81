import { closeSync, existsSync, openSync, readFileSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { seededRandom } from '../packages/core/values/random.js';
import { cached } from './cache.js';

const VOCABULARY = 100_000;
const WORDS_PER_LINE = 12;

export interface TextInput {
  readonly path: string;
  /** Counted while the text was made. */
  readonly words: number;
  readonly distinct: number;
  readonly letters: number;
}

/** Lines of made-up words whose frequencies fall off with their rank, as in prose. It is made once for each size. */
export function textInput(bytes: number): TextInput {
  const path = cached(`words-${bytes}.txt`);
  if (!existsSync(path)) {
    writeFileSync(`${path}.json`, JSON.stringify(generate(`${path}.part`, bytes)));
    renameSync(`${path}.part`, path);
  }
  return { ...(JSON.parse(readFileSync(`${path}.json`, 'utf8')) as TextInput), path };
}

function generate(path: string, bytes: number): Omit<TextInput, 'path'> {
  const random = seededRandom(1, 0);
  const letter = (): string => String.fromCharCode(97 + Math.floor(26 * random()));
  const vocabulary = Array.from({ length: VOCABULARY }, (_, rank) =>
    Array.from({ length: 2 + Math.floor(Math.log10(rank + 1) + 4 * random()) }, letter).join(''),
  );
  const used = new Set<string>();
  const word = (): string => vocabulary[Math.floor(VOCABULARY ** random()) - 1];
  const file = openSync(path, 'w');
  let [written, words] = [0, 0];
  while (written < bytes) {
    const lines = Array.from({ length: 1000 }, () => Array.from({ length: WORDS_PER_LINE }, word));
    for (const line of lines) for (const each of line) used.add(each);
    words += lines.length * WORDS_PER_LINE;
    written += writeSync(file, lines.map((line) => `${line.join(' ')}\n`).join(''));
  }
  closeSync(file);
  return { words, distinct: used.size, letters: written - words };
}
