/** Makes the values of a vector. Each shape has a loop of its own, so that V8 builds it from a literal that it knows. */
import { getOrCreate } from '../collections.js';
import { compileLoop, specialise } from '../specialise.js';
import { binariesOf } from './binaries.js';
import { allocate, bigIntsOfWords, numbersOf, type Numbers } from './primitives.js';
import { stringsOf } from './strings.js';
import { countsOf, layoutsWith, type Vector, type VectorOf } from './vectors.js';

type Key = string | symbol;

/** Among more layouts than the first, one that fewer records than the second have is not worth compiling for. */
const [FEW_LAYOUTS_MAX, COMPILED_RECORDS_MIN] = [8, 16];

/** Every object is new, but for those that the vector holds as they are. */
export function valuesOf(vector: Vector): unknown[] {
  switch (vector.kind) {
    case 'numbers':
      return numbersOf(vector.numbers);
    case 'strings':
      return stringsOf(vector.text);
    case 'binaries':
      return binariesOf(vector);
    case 'fields':
      return fromFields(vector);
    case 'lists':
      return fromLists(vector);
    case 'records':
      return fromRecords(vector);
    case 'union':
      return interleaved(vector.fields.map(valuesOf), vector.partOf);
    case 'values':
      return vector.values;
  }
}

function fieldCodes(width: number): string[] {
  return Array.from({ length: width }, (_, n) => `c${n}[i]`);
}

/** The code for an array whose element n is `cn[i]`. */
export function tupleLiteral(width: number): string {
  return `[${fieldCodes(width).join()}]`;
}

/** The same for a plain object. */
export function objectLiteral(keys: readonly string[]): string {
  // In a literal, `"__proto__": x` sets the prototype, while the computed form makes a property.
  const property = (key: string): string => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key));
  return `{${keys.map((key, n) => `${property(key)}: c${n}[i]`).join()}}`;
}

/** Sets `values[i]` to `code` for each i of `positions`, or for all. In `code`, `C` is `type`. */
function build(
  values: unknown[],
  code: string,
  columns: readonly unknown[][],
  type?: unknown,
  positions?: Int32Array,
): void {
  const loop = positions
    ? 'for (let j = 0; j < positions.length; j++) { const i = positions[j];'
    : 'for (let i = 0; i < values.length; i++) {';
  const source = `function (values, [${columns.map((_, n) => `c${n}`).join()}], C, positions) { ${loop} values[i] = ${code}; } }`;
  compileLoop<(...args: unknown[]) => void>(source)(values, columns, type, positions);
}

function fromFields({ form, fields, length }: VectorOf<'fields'>): unknown[] {
  if (form === 'digits') return (valuesOf(fields[0]) as string[]).map(BigInt);
  const values = new Array<unknown>(length);
  if (form === 'null' || form === 'undefined') return values.fill(form === 'null' ? null : undefined);
  if (form === 'tuple') {
    const columns = fields.map(valuesOf);
    const kinds = columns.map(([first]) => (Number.isInteger(first) ? 'integer' : typeof first));
    build(values, `${tupleLiteral(columns.length)} /* ${kinds.join()} */`, columns);
    return values;
  }
  const [first, second, third] = (fields as VectorOf<'numbers'>[]).map(({ numbers }) => numbers);
  if (form === 'bigint') return bigIntsOfWords(first, second, third);
  if (form === 'boolean') for (let i = 0; i < length; i++) values[i] = first[i] !== 0;
  else for (let i = 0; i < length; i++) values[i] = new Date(first[i]);
  return values;
}

function fromLists({ form, lengths, fields }: VectorOf<'lists'>): unknown[] {
  const [first] = fields;
  if (form === 'array' && first.kind === 'numbers')
    return specialise(numberLists, first.numbers.constructor.name)(first.numbers, lengths);
  const [elements, mapped] = fields.map(valuesOf);
  if (form === 'array') return lengths.length === 1 && first.kind !== 'values' ? [elements] : arrays(elements, lengths);
  if (form === 'set') return sets(elements, lengths);
  return form === 'map' ? maps(elements, mapped, lengths) : dictionaries(elements as string[], mapped, lengths, form);
}

/** With no array of all the elements between, which would be so large that V8 maps fresh pages for it. */
function numberLists(numbers: Numbers, lengths: Numbers): number[][] {
  const lists = new Array<number[]>(lengths.length);
  for (let i = 0, next = 0; i < lists.length; i++) {
    const list = (lists[i] = new Array<number>(lengths[i]));
    for (let at = 0; at < list.length; at++) list[at] = numbers[next++];
  }
  return lists;
}

function arrays(elements: readonly unknown[], lengths: Numbers): unknown[] {
  const values = new Array<unknown>(lengths.length);
  for (let i = 0, start = 0; i < values.length; i++) values[i] = elements.slice(start, (start += lengths[i]));
  return values;
}

function sets(elements: readonly unknown[], lengths: Numbers): unknown[] {
  const values = new Array<unknown>(lengths.length);
  for (let i = 0, next = 0; i < values.length; i++) {
    const set = (values[i] = new Set());
    for (const end = next + lengths[i]; next < end; next++) set.add(elements[next]);
  }
  return values;
}

function maps(keys: readonly unknown[], mapped: readonly unknown[], lengths: Numbers): unknown[] {
  const values = new Array<unknown>(lengths.length);
  for (let i = 0, next = 0; i < values.length; i++) {
    const map = (values[i] = new Map());
    for (const end = next + lengths[i]; next < end; next++) map.set(keys[next], mapped[next]);
  }
  return values;
}

function dictionaries(keys: readonly string[], mapped: readonly unknown[], lengths: Numbers, form: string): unknown[] {
  const values = new Array<unknown>(lengths.length);
  for (let i = 0, next = 0; i < values.length; i++) {
    const dictionary = (values[i] = form === 'bare' ? (Object.create(null) as object) : {});
    for (const end = next + lengths[i]; next < end; next++) put(dictionary, keys[next], mapped[next]);
  }
  return values;
}

function put(owner: object, key: Key, value: unknown): void {
  if (key !== '__proto__') (owner as Record<Key, unknown>)[key] = value;
  else Object.defineProperty(owner, key, { value, writable: true, enumerable: true, configurable: true });
}

function fromRecords({ length, prototype, keys, layouts, layoutOf, fields }: VectorOf<'records'>): unknown[] {
  const values = new Array<unknown>(length);
  const columns = fields.map((field, position) =>
    field.length === length || field.length === 0 || !layoutOf
      ? valuesOf(field)
      : spread(valuesOf(field), layoutOf, layoutsWith(layouts, position)),
  );
  const groups = layoutOf && positionsByLayout(layoutOf, layouts.length);
  layouts.forEach((layout, index) => {
    const [ownKeys, own, positions] = [layout.map((at) => keys[at]), layout.map((at) => columns[at]), groups?.[index]];
    if (positions && layouts.length > FEW_LAYOUTS_MAX && positions.length < COMPILED_RECORDS_MIN) {
      for (const i of positions) {
        const record = (values[i] = prototype === Object.prototype ? {} : (Object.create(prototype) as object));
        for (let n = 0; n < own.length; n++) put(record, ownKeys[n], own[n][i]);
      }
    } else if (prototype === Object.prototype || prototype === null) {
      const literal = objectLiteral(ownKeys as string[]);
      build(values, prototype ? literal : `Object.setPrototypeOf(${literal}, null)`, own, undefined, positions);
    } else {
      const codes = ownKeys.map(keyCode);
      const code = `new C(${fieldCodes(own.length).join()}) /* ${codes.join().replaceAll('*', '')} */`;
      build(values, code, own, constructorFor(prototype, codes, ownKeys), positions);
    }
  });
  return values;
}

/** The values of an optional field, each at the position of its record. */
function spread(present: readonly unknown[], layoutOf: Numbers, has: Uint8Array): unknown[] {
  const values = new Array<unknown>(layoutOf.length);
  for (let i = 0, next = 0; i < values.length; i++) if (has[layoutOf[i]] === 1) values[i] = present[next++];
  return values;
}

function positionsByLayout(layoutOf: Numbers, count: number): Int32Array[] {
  const all = allocate(Int32Array, layoutOf.length);
  const next = countsOf(layoutOf, count);
  const groups: Int32Array[] = [];
  for (let layout = 0, start = 0; layout < count; start += groups[layout++].length) {
    groups.push(all.subarray(start, start + next[layout]));
    next[layout] = start;
  }
  for (let i = 0; i < layoutOf.length; i++) all[next[layoutOf[i]]++] = i;
  return groups;
}

function keyCode(key: Key): string {
  return typeof key === 'string' ? JSON.stringify(key) : `Symbol.for(${JSON.stringify(key.description)})`;
}

const constructors = new WeakMap<object, Map<string, unknown>>();

/** Builds instances without running the class's own constructor. */
function constructorFor(prototype: object, codes: readonly string[], keys: readonly Key[]): unknown {
  const byKeys = getOrCreate(constructors, prototype, () => new Map<string, unknown>());
  return getOrCreate(byKeys, codes.join(), () => {
    const body = keys.map((key, n) => `this[${typeof key === 'string' ? codes[n] : `keys[${n}]`}] = a${n};`).join('');
    const source = `(keys) => function (${keys.map((_, n) => `a${n}`).join()}) {${body}}`;
    return Object.assign(compileLoop<(keys: readonly Key[]) => object>(source)(keys), { prototype });
  });
}

function interleaved(parts: readonly unknown[][], partOf: Numbers): unknown[] {
  const taken = new Int32Array(parts.length);
  const values = new Array<unknown>(partOf.length);
  for (let i = 0; i < values.length; i++) values[i] = parts[partOf[i]][taken[partOf[i]]++];
  return values;
}
