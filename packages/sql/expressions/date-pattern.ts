/** Spark's patterns for dates and times, such as `yyyy-MM-dd[ HH:mm]`, taken apart. */
import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';

const PATTERN_LENGTH_MAX = 500;

/** Spark's letters, and how many times each may be repeated. */
const LETTERS =
  /^(G{1,4}|y{1,6}|D{1,3}|M{1,4}|L{1,4}|dd?|Q{1,4}|q{1,4}|E{1,4}|F|a|hh?|KK?|kk?|HH?|mm?|ss?|S{1,9}|VV|z{1,4}|O|OOOO|X{1,5}|x{1,5}|Z{1,5})$/;

const HINTS: Readonly<Record<string, string>> = { Y: ' For the year, use yyyy.', u: ' For the weekday, use E.' };

/** Text as it stands, a run of one letter, or the bracket at an end of an optional section. */
export type PatternPart =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'field'; readonly letter: string; readonly count: number }
  | { readonly kind: '[' | ']' };

export function patternFailure(pattern: string, reason: string): FiresteelError {
  return new FiresteelError(`The date pattern "${pattern}" has ${reason}`);
}

/** Every section that it opens is closed. */
export function partsOfPattern(pattern: string): PatternPart[] {
  const isValid = typeof pattern === 'string' && pattern.length <= PATTERN_LENGTH_MAX;
  checkArgument(
    isValid,
    'A date pattern',
    `a string such as 'yyyy-MM-dd', of up to ${PATTERN_LENGTH_MAX} characters`,
    pattern,
  );
  let depth = 0;
  const parts = [...pattern.matchAll(/'((?:[^']|'')*)'|([a-zA-Z])\2*|[^]/gu)].map(
    ([part, quoted, letter]): PatternPart => {
      if (quoted !== undefined) return { kind: 'text', text: quoted === '' ? "'" : quoted.replaceAll("''", "'") };
      if (letter && LETTERS.test(part)) return { kind: 'field', letter, count: part.length };
      if (letter) {
        const known = 'Its letters are G, y, D, M, L, d, Q, q, E, F, a, h, K, k, H, m, s, S, VV, z, O, X, x and Z';
        throw patternFailure(
          pattern,
          `${part}, which is not supported.${HINTS[letter] ?? ''} ${known}; put other text in single quotes.`,
        );
      }
      if (part !== '[' && part !== ']') return { kind: 'text', text: part };
      depth += part === '[' ? 1 : -1;
      if (depth < 0) throw patternFailure(pattern, 'a ] with no [ before it. Put it in single quotes.');
      return { kind: part };
    },
  );
  return [...parts, ...Array.from({ length: depth }, () => ({ kind: ']' }) as const)];
}
