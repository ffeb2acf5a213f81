/**
 * Combiners such as `[sum, count]` or `{ sum, count }`, kept as an array for each field. An object exists only while
 * the user's function looks at it, so a large table gives the garbage collector nothing to copy.
 */
import { objectLiteral, tupleLiteral } from '../../core/codec/assemble.js';
import { compileLoop } from '../../core/specialise.js';

export type Create = (value: unknown) => unknown;
export type Add = (combiner: unknown, value: unknown) => unknown;

export interface Store {
  /** Each has an element for every id. */
  readonly columns: readonly unknown[][];
  /** Folds in the values from `from` on. It stops at a result that it cannot hold, and returns that. */
  fold(ids: Int32Array, values: unknown[], from: number): { at: number; combiner: unknown } | undefined;
  slice(from: number, to: number): unknown[];
}

const FIELDS_MAX = 8;

/** Undefined unless all `combiners` are distinct small tuples or plain objects of one shape, with no object inside. */
export function fieldStoreFor(
  combiners: readonly unknown[],
  create: Create | undefined,
  add: Add,
  use: string,
): Store | undefined {
  const first = combiners.at(0);
  if (typeof first !== 'object' || first === null || ArrayBuffer.isView(first)) return undefined;
  const isTuple = Array.isArray(first);
  if (isTuple && first.length > FIELDS_MAX) return undefined;
  const keys = Object.keys(first);
  if (keys.length === 0 || keys.length > FIELDS_MAX || keys.includes('__proto__')) return undefined;
  // The loop cannot afford these tests, so the results so far stand for all.
  if (new Set(combiners).size < combiners.length) return undefined;
  if (!combiners.every((combiner) => hasOnlyPlainFields(Object(combiner) as object, keys))) return undefined;
  const make = compileLoop<(...args: unknown[]) => Store | undefined>(`${sourceFor(keys, isTuple)} /* ${use} */`);
  return make(combiners, create, add);
}

/** With no getter, symbol, or hidden or frozen property, none of which a copy would have. */
function hasOnlyPlainFields(combiner: object, keys: readonly string[]): boolean {
  return (
    Reflect.ownKeys(combiner).length === keys.length + Number(Array.isArray(combiner)) &&
    keys.every((key) => Object.getOwnPropertyDescriptor(combiner, key)?.writable)
  );
}

function sourceFor(keys: readonly string[], isTuple: boolean): string {
  const each = (code: (n: number, key: string) => string, separator = ' '): string =>
    keys.map((key, n) => code(n, isTuple ? String(n) : JSON.stringify(key))).join(separator);
  const literal = isTuple ? tupleLiteral(keys.length) : objectLiteral(keys);
  const checkShape = isTuple
    ? `if (!Array.isArray(r) || r.length !== ${keys.length} || Object.getPrototypeOf(r) !== Array.prototype) return false;`
    : `if (typeof r !== 'object' || r === null) return false;
      let n = 0;
      for (const key in r) if (key !== keys[n++]) return false;
      if (n !== ${keys.length} || Object.getPrototypeOf(r) !== Object.prototype) return false;`;
  // An undefined element may be a hole.
  const isKept = (n: number): string =>
    `(typeof f${n} !== 'object' || f${n} === null)${isTuple ? ` && f${n} !== undefined` : ''}`;
  return `(combiners, create, add) => {
    const keys = ${JSON.stringify(keys)}, ${each((n) => `c${n} = []`, ', ')};
    const get = (i) => (${literal});
    const set = (i, r) => {
      ${checkShape}
      ${each((n, key) => `const f${n} = r[${key}];`)}
      if (!(${each(isKept, ' && ')})) return false;
      ${each((n) => `c${n}[i] = f${n};`)}
      return true;
    };
    return !combiners.every((r, i) => set(i, r)) ? undefined : {
      columns: [${each((n) => `c${n}`, ', ')}],
      fold(ids, values, from) {
        for (let at = from; at < values.length; at++) {
          const id = ids[at], value = values[at];
          const combiner = id < c0.length ? add(get(id), value) : create === undefined ? value : create(value);
          if (!set(id, combiner)) return { at, combiner };
        }
      },
      slice(from, to) {
        const values = new Array(to - from);
        for (let i = from; i < to; i++) values[i - from] = get(i);
        return values;
      },
    };
  }`;
}
