/** Takes objects apart into a column for each key, whichever keys each has and in whatever order. */
import { getOrCreate, indices } from '../collections.js';
import { compileLoop } from '../specialise.js';
import { allocate } from './primitives.js';
import type { Layout } from './vectors.js';

type Key = string | symbol;

const KEYS_MAX = 1024;
const LAYOUTS_MAX = 1024;

/** With more keys than the first, and under one in the second present, the keys are taken to be data. */
const [SPARSE_KEYS_MIN, SPARSENESS_MAX] = [32, 8];

export interface SplitRecords {
  readonly keys: Key[];
  readonly layouts: Layout[];
  readonly layoutOf?: Uint16Array;
  /** The values of each key, from the records that have it. */
  readonly columns: unknown[][];
}

interface KeyColumn {
  readonly position: number;
  readonly values: unknown[];
  count: number;
}

/** A node of the tree of layouts: the keys that lead to it are a record's keys so far. */
class Step {
  /** The step that was last taken from here, which is usually the next to be. */
  likely: Step | undefined = undefined;
  others: Map<Key, Step> | undefined = undefined;
  layout = -1;

  constructor(
    readonly parent: Step | undefined,
    readonly key: Key,
    readonly column: KeyColumn,
  ) {}
}

/** Fewer records are not worth a loop of their own. */
const COMPILED_RECORDS_MIN = 64;

/** A loop of its own for the usual case. Undefined unless all are objects of `prototype` with the same keys in order. */
export function splitAlike(values: readonly unknown[], prototype: object | null): SplitRecords | undefined {
  if (values.length < COMPILED_RECORDS_MIN) return undefined;
  const [keys, lastKeys] = [values[0], values[values.length - 1]].map((value) => Object.keys(Object(value) as object));
  if (keys.length === 0 || keys.length > SPARSE_KEYS_MIN || keys.join() !== lastKeys.join()) return undefined;
  const columns = keys.map(() => new Array<unknown>(values.length));
  // The prototype is asked for after a field, by when V8 knows the object's shape and need not look.
  const split = compileLoop<
    (values: readonly unknown[], keys: string[], prototype: unknown, columns: unknown[][]) => boolean
  >(
    `function (values, keys, prototype, [${keys.map((_, n) => `c${n}`).join()}]) {
      for (let i = 0; i < values.length; i++) {
        const record = values[i];
        if (typeof record !== 'object' || record === null) return false;
        let n = 0;
        for (const key in record) if (key !== keys[n++]) return false;
        if (n !== ${keys.length}) return false;
        ${keys.map((key, n) => `c${n}[i] = record[${JSON.stringify(key)}];`).join(' ')}
        if (Object.getPrototypeOf(record) !== prototype) return false;
      }
      return true;
    }`,
  );
  return split(values, keys, prototype, columns) ? { keys, layouts: [indices(keys.length)], columns } : undefined;
}

/** `symbols` are the only symbol keys that are looked for. Undefined if the keys are too many to be columns. */
export function splitRecords(
  records: readonly object[],
  symbols: readonly symbol[],
  mayBeDictionaries: boolean,
): SplitRecords | undefined {
  const columns = new Map<Key, KeyColumn>();
  const layouts: Layout[] = [];
  const layoutOf = allocate(Uint16Array, records.length);
  const root = new Step(undefined, '', { position: -1, values: [], count: 0 });
  for (let i = 0; i < records.length; i++) {
    const record = records[i] as Record<Key, unknown>;
    let step = root;
    for (const key in record) {
      const { likely } = step;
      step =
        likely !== undefined && likely.key === key ? likely : turn(step, key, columns, i === 0 ? records.length : 0);
      step.column.values[step.column.count++] = record[key];
    }
    for (let n = 0; n < symbols.length; n++) {
      if (!(symbols[n] in record)) continue;
      step = turn(step, symbols[n], columns, 0);
      step.column.values[step.column.count++] = record[symbols[n]];
    }
    if (step.layout < 0) {
      step.layout = layouts.push(layoutAt(step)) - 1;
      if (layouts.length > LAYOUTS_MAX || columns.size > KEYS_MAX) return undefined;
    }
    layoutOf[i] = step.layout;
  }
  let present = 0;
  for (const { values, count } of columns.values()) present += values.length = count;
  if (mayBeDictionaries && columns.size > Math.max(SPARSE_KEYS_MIN, (SPARSENESS_MAX * present) / records.length))
    return undefined;
  return {
    keys: [...columns.keys()],
    layouts,
    layoutOf: layouts.length > 1 ? layoutOf : undefined,
    columns: Array.from(columns.values(), ({ values }) => values),
  };
}

/** The step from `from` by a key other than the likely one. A new column gets room for `expected` values. */
function turn(from: Step, key: Key, columns: Map<Key, KeyColumn>, expected: number): Step {
  const { likely } = from;
  if (likely?.key === key) return likely;
  let next = from.others?.get(key);
  if (next === undefined) {
    const room = columns.size < SPARSE_KEYS_MIN ? expected : 0;
    const column = getOrCreate(columns, key, () => ({ position: columns.size, values: roomFor(room), count: 0 }));
    next = new Step(from, key, column);
    if (likely) (from.others ??= new Map([[likely.key, likely]])).set(key, next);
  }
  return (from.likely = next);
}

/** An array that V8 holds as one of any values from the start, so that one store serves every column. */
function roomFor(count: number): unknown[] {
  const values = new Array<unknown>(Math.max(1, count));
  values[0] = null;
  return values;
}

function layoutAt(last: Step): Layout {
  const positions: number[] = [];
  for (let step = last; step.parent; step = step.parent) positions.push(step.column.position);
  return positions.reverse();
}
