/** Random trees of every kind of value that a record may hold, and a way to compare them that owes nothing to the engine. */
import fc from 'fast-check';

export class Account {
  constructor(
    public owner: unknown,
    public opened: unknown,
  ) {}
}

export class Tags extends Set {}

/** A class table for tests without a context. */
export const CLASSES = (...more: { prototype: object }[]) => {
  const prototypes = [Account, Tags, ...more].map(({ prototype }) => prototype);
  return {
    idOf: (prototype: object) => String(prototypes.indexOf(prototype)),
    prototypeOf: (id: string) => prototypes[Number(id)],
  };
};

const text = fc.string({
  unit: fc.constantFrom('a', 'é', '日', '\ud83d', '\0', '"', '*/', 'a longer piece of text'),
  maxLength: 3,
});
const name = fc.constantFrom('id', 'name', 'tags', '0', '7', '__proto__', 'constructor', 'odd "name"', '', '@');
const bytes = fc.uint8Array({ maxLength: 12 }).chain((few) => fc.constantFrom(few, new Uint8Array(200).fill(few[0])));

const LEAVES: fc.Arbitrary<unknown>[] = [
  fc.nat(300),
  fc.integer(),
  fc.double(),
  text,
  fc.string({ maxLength: 3 }),
  text.map((piece) => piece.padEnd(600, '.')),
  fc.boolean(),
  fc.constantFrom(null, undefined),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 64n - 1n }),
  fc.bigInt(),
  fc.date(),
  bytes,
  bytes.map((some) => Buffer.from(some)),
  bytes.map((some) => some.slice().buffer),
  bytes.map((some) => new DataView(some.slice().buffer)),
  fc.float32Array({ maxLength: 4 }),
  fc.bigInt64Array({ maxLength: 3 }),
  fc.nat(9).map((n) => new Int16Array(n === 0 ? 9000 : n).fill(-n)),
  fc.constantFrom(/a+/gi, new URL('https://example.org/?q=1'), new RangeError('out of range'), Symbol.for('tag')),
];

/** A few keys out of many, as in a table of counts. */
const dictionary = (value: fc.Arbitrary<unknown>) =>
  fc
    .array(
      fc.tuple(
        fc.nat(2000).map((n) => `word${n}`),
        value,
      ),
      { maxLength: 6 },
    )
    .map(Object.fromEntries);

function cyclic(value: unknown) {
  const parent = { value, children: new Map() };
  return (parent.children.set('first', { parent }), parent);
}

/** A shape is a generator of values that are alike, as the records of one source are. */
function shapes(depth: number): fc.Arbitrary<fc.Arbitrary<unknown>> {
  const leaf = fc.constantFrom(...LEAVES);
  if (depth === 0) return leaf;
  const inner = shapes(depth - 1);
  const list = (shape: fc.Arbitrary<unknown>) => fc.array(shape, { maxLength: 3 });
  const fields = fc.uniqueArray(fc.tuple(name, inner), { selector: ([key]) => key, maxLength: 5 });
  const entries = (all: [string, fc.Arbitrary<unknown>][]) =>
    fc.tuple(...all.map(([key, shape]) => fc.tuple(fc.constant(key), shape)));
  return fc.oneof(
    { arbitrary: leaf, weight: 3 },
    fields.map((all) => entries(all).map(Object.fromEntries)),
    fields.map((all) => entries(all).chain(fc.subarray).map(Object.fromEntries)),
    fields.map((all) => entries(all).chain(fc.shuffledSubarray).map(Object.fromEntries)),
    fields.map((all) => entries(all).map((some) => Object.setPrototypeOf(Object.fromEntries(some), null))),
    fc.array(inner, { maxLength: 3 }).map((all) => fc.tuple(...all)),
    fc.array(inner, { minLength: 2, maxLength: 3 }).map((all) => fc.oneof(...all)),
    inner.map(list),
    inner.map(dictionary),
    inner.map((shape) => list(shape).map((elements) => new Set(elements))),
    fc.tuple(inner, inner).map(([key, value]) => list(fc.tuple(key, value)).map((pairs) => new Map(pairs as never))),
    fc.tuple(inner, inner).map((both) => fc.tuple(...both).map(([owner, opened]) => new Account(owner, opened))),
    inner.chain((shape) =>
      fc.constantFrom<fc.Arbitrary<unknown>>(
        fc.sparseArray(shape, { maxLength: 3 }),
        list(shape).map((elements) => new Tags(elements)),
        shape.map(cyclic),
      ),
    ),
  );
}

/** Values whose shape changes now and then. */
export const anyTrees: fc.Arbitrary<unknown[]> = fc
  .array(
    shapes(3).chain((shape) => fc.array(shape, { minLength: 1, maxLength: 40, size: 'max' })),
    { minLength: 1, maxLength: 3 },
  )
  .map((runs) => runs.flat(1));

/** The same, cut into batches without regard to their shapes. */
export const anyBatches: fc.Arbitrary<unknown[][]> = fc
  .tuple(anyTrees, fc.integer({ min: 1, max: 50 }))
  .map(([all, size]) =>
    Array.from({ length: Math.ceil(all.length / size) }, (_, n) => all.slice(n * size, (n + 1) * size)),
  );

/** All that a program can tell of a value, the order of its keys too, but for which of its parts are one object. */
export function described(value: unknown): string {
  const describe = (part: unknown, path: unknown[]): string => {
    if (typeof part === 'string') return JSON.stringify(part);
    if (typeof part !== 'object' || part === null) return `${typeof part} ${Object.is(part, -0) ? '-0' : String(part)}`;
    if (path.includes(part)) return `cycle ${path.length - path.indexOf(part)}`;
    const inner = (each: unknown) => describe(each, [...path, part]);
    const type = Object.getPrototypeOf(part)?.constructor.name;
    if (part instanceof ArrayBuffer) return `${type} ${Buffer.from(part).toString('hex')}`;
    if (ArrayBuffer.isView(part))
      return `${type} ${Buffer.from(part.buffer, part.byteOffset, part.byteLength).toString('hex')}`;
    if (part instanceof Date) return `${type} ${part.getTime()}`;
    if (part instanceof RegExp || part instanceof URL || part instanceof Error) return `${type} ${String(part)}`;
    const contents = part instanceof Set || part instanceof Map ? [...part].map(inner) : [];
    return `${type}(${contents.join()}){${Reflect.ownKeys(part)
      .map((key) => `${inner(key)}: ${inner(Reflect.get(part, key))}`)
      .join()}}`;
  };
  return describe(value, []);
}
