/** The kinds of setting. Each takes text, as it comes from a flag or a file, and gives a checked value. */
import * as z from 'zod';
import { formatBytes } from '../text.js';
import { parseDuration, parseSize, parseWhole, within } from './units.js';

export type Field<T> = z.ZodType<T, string>;

/** Node's timers overflow past this. */
const DURATION_MS_MAX = 2 ** 31 - 1;

export function field<T>(expected: string, parse: (text: string) => T | undefined): Field<T> {
  return z.string().transform((text, context) => {
    const value = parse(text.trim());
    if (value !== undefined) return value;
    context.issues.push({ code: 'custom', message: expected, input: text });
    return z.NEVER;
  });
}

export function integer(min: number, max: number): Field<number> {
  return field(`a whole number from ${min} to ${max}`, (text) => within(parseWhole(text), min, max));
}

export function decimal(min: number, max: number): Field<number> {
  return field(`a number from ${min} to ${max}`, (text) => within(text === '' ? NaN : Number(text), min, max));
}

export function size(bareUnit: string, min = 0, max = 2 ** 50): Field<number> {
  const range = `${min > 0 ? `, at least ${formatBytes(min)}` : ''}${max < 2 ** 50 ? `, at most ${formatBytes(max)}` : ''}`;
  return field(`a size such as 512m or 4g, with no fraction${range}`, (text) =>
    within(parseSize(text, bareUnit), min, max),
  );
}

export function duration(bareUnit: string, minMs = 0): Field<number> {
  return field(`a time such as 500ms, 30s or 5m, from ${minMs}ms to 24d`, (text) =>
    within(parseDuration(text, bareUnit), minMs, DURATION_MS_MAX),
  );
}

export function choice<const T extends string>(...choices: T[]): Field<T> {
  return field(`one of ${choices.join(', ')}`, (text) =>
    choices.find((name) => name.toLowerCase() === text.toLowerCase()),
  );
}

export const flag: Field<boolean> = field('true or false', (text) =>
  /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined,
);

export const text: Field<string> = field('1 to 4,096 characters', (value) =>
  within(value.length, 1, 4096) === undefined ? undefined : value,
);

export const list: Field<string[]> = field('a list', (value) =>
  value
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean),
);
