/** Spark's spellings of sizes and times: whole numbers, any letter case, powers of 1024. */

export const KIB = 1024;
export const MIB: number = 1024 * KIB;
export const GIB: number = 1024 * MIB;

const SIZE_UNITS = new Map(
  [...'bkmgtp'].flatMap((letter, power) => {
    const spellings = power === 0 ? ['b'] : [letter, `${letter}b`, `${letter}ib`];
    return spellings.map((spelling): [string, number] => [spelling, 1024 ** power]);
  }),
);

const TIME_UNITS = new Map(
  Object.entries({ us: 0.001, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 }),
);

function parse(text: string, units: ReadonlyMap<string, number>, bareUnit: string): number | undefined {
  const match = /^(\d+)\s*([a-z]*)$/.exec(text.trim().toLowerCase());
  const unit = match ? units.get(match[2] || bareUnit) : undefined;
  return match && unit !== undefined ? Number(match[1]) * unit : undefined;
}

/** Bytes, or undefined if `text` is not a size. A bare number is in `bareUnit`. */
export function parseSize(text: string, bareUnit: string): number | undefined {
  return parse(text, SIZE_UNITS, bareUnit);
}

/** Milliseconds, or undefined if `text` is not a time. A bare number is in `bareUnit`. */
export function parseDuration(text: string, bareUnit: string): number | undefined {
  return parse(text, TIME_UNITS, bareUnit);
}

export function parseWhole(text: string): number | undefined {
  return /^\d+$/.test(text) ? Number(text) : undefined;
}

export function within(value: number | undefined, min: number, max: number): number | undefined {
  return value !== undefined && value >= min && value <= max ? value : undefined;
}
