/** Joins vectors into one. Those of one kind of value share a part, whatever optional keys or lengths each has. */
import { allocate, typeOf, type Numbers } from '../../core/codec/primitives.js';
import { vectorOf, type Layout, type Vector, type VectorOf } from '../../core/codec/vectors.js';
import { getOrCreate, indices, sum } from '../../core/collections.js';
import { concatenated } from './arrays.js';
import { take } from './take.js';
import { weightOf } from './weight.js';

/** Beyond this, offsets within a part might not fit in 32 bits, should its text be widened. */
const PART_WEIGHT_MAX = 2 ** 30;

/** Records join a part that lacks some of their keys only while it has no more than this many. */
const MERGED_KEYS_MAX = 128;

/** A vector is tried with only the latest parts of its kind, so that the work stays linear. */
const PARTS_TRIED = 8;

interface Part {
  readonly index: number;
  readonly pieces: Vector[];
  readonly keys: Set<string | symbol>;
  weight: number;
  /** The vector that it last took a piece of. Two parts of one union must stay apart, or their order would be lost. */
  source: number;
}

/** The vectors must be flattened. The result may share memory with them. */
export function concat(all: readonly Vector[]): Vector {
  const vectors = all.filter(({ length }) => length > 0);
  if (vectors.length <= 1) return vectors[0] ?? vectorOf([]);
  const piecesOf = (vector: Vector): readonly Vector[] => (vector.kind === 'union' ? vector.fields : [vector]);
  const parts: Part[] = [];
  const byLikeness = new Map<unknown, Part[]>();
  const partsOfPieces = vectors.map((vector, source) =>
    piecesOf(vector).map((piece) => {
      const like = getOrCreate(byLikeness, likenessOf(piece), () => []);
      const [weight, keys] = [weightOf(piece), piece.kind === 'records' ? piece.keys : []];
      let part = like.slice(-PARTS_TRIED).find((each) => each.source !== source && hasRoom(each, weight, keys));
      if (!part)
        like.push(
          (part = parts[parts.length] = { index: parts.length, pieces: [], keys: new Set(), weight: 0, source }),
        );
      for (const key of keys) part.keys.add(key);
      part.pieces.push(piece);
      part.weight += weight;
      part.source = source;
      return part.index;
    }),
  );
  const fields = parts.map(({ pieces }) => concatLike(pieces));
  if (fields.length === 1) return fields[0];
  const selectors = vectors.map((vector) => (vector.kind === 'union' ? vector.partOf : undefined));
  const partOf = renumbered(vectors, selectors, partsOfPieces, fields.length);
  return { kind: 'union', length: partOf.length, partOf, fields };
}

function likenessOf(vector: Vector): unknown {
  if (vector.kind === 'records') return vector.prototype;
  if ('form' in vector) return vector.form === 'tuple' ? 'array' : vector.form;
  if (vector.kind === 'binaries') return vector.type;
  return vector.kind === 'values' ? `held ${vector.holds}` : vector.kind;
}

function hasRoom(part: Part, weight: number, keys: readonly (string | symbol)[]): boolean {
  const added = keys.reduce((count, key) => count + Number(!part.keys.has(key)), 0);
  return part.weight + weight <= PART_WEIGHT_MAX && (added === 0 || part.keys.size + added <= MERGED_KEYS_MAX);
}

/** The selectors of the vectors end to end, each number n of vector v as `numbers[v][n]`. An absent one is all zeros. */
function renumbered(
  vectors: readonly Vector[],
  selectors: readonly (Numbers | undefined)[],
  numbers: readonly number[][],
  limit: number,
): Numbers {
  const all = allocate<Numbers>(limit > 256 ? Int32Array : Uint8Array, sum(vectors.map(({ length }) => length)));
  for (let v = 0, at = 0; v < vectors.length; at += vectors[v++].length) {
    const [selector, own] = [selectors[v], numbers[v]];
    if (!selector) all.fill(own[0], at, at + vectors[v].length);
    else for (let i = 0; i < selector.length; i++) all[at + i] = own[selector[i]];
  }
  return all;
}

function concatLike(vectors: readonly Vector[]): Vector {
  const [first] = vectors;
  if (vectors.length === 1) return first;
  const length = sum(vectors.map((vector) => vector.length));
  const each = <T>(part: (vector: never) => T): T[] => (vectors as never[]).map(part);
  switch (first.kind) {
    case 'numbers':
      return { ...first, length, numbers: inOneArray(each(({ numbers }: typeof first) => numbers)) };
    case 'strings':
    case 'binaries': {
      const texts = each(({ text }: typeof first) => text);
      const [lengths, units] = [
        inOneArray(texts.map((text) => text.lengths)),
        inOneArray(texts.map((text) => text.units)),
      ];
      return { ...first, length, text: { lengths, units } };
    }
    case 'values':
      return { ...first, length, values: concatenated(each(({ values }: typeof first) => values)) };
    case 'records':
      return concatRecords(vectors as VectorOf<'records'>[], length);
    default:
      return concatCollections(vectors as VectorOf<'fields' | 'lists'>[], length);
  }
}

function concatCollections(vectors: readonly VectorOf<'fields' | 'lists'>[], length: number): Vector {
  const fieldsOf = (all: readonly { fields: readonly Vector[] }[]): Vector[] =>
    all[0].fields.map((_, n) => concat(all.map(({ fields }) => fields[n])));
  const [first] = vectors;
  if (vectors.every(({ kind, fields }) => kind === 'fields' && fields.length === first.fields.length))
    return { ...first, length, fields: fieldsOf(vectors) };
  const lists = vectors.map((vector) => (vector.kind === 'lists' ? vector : asLists(vector)));
  return { ...lists[0], length, lengths: inOneArray(lists.map(({ lengths }) => lengths)), fields: fieldsOf(lists) };
}

/** Arrays that happened to have one length in their batch. */
function asLists({ length, fields }: VectorOf<'fields'>): VectorOf<'lists'> {
  const width = fields.length;
  const positions = allocate(Int32Array, length * width);
  for (let i = 0; i < length; i++) for (let n = 0; n < width; n++) positions[i * width + n] = n * length + i;
  const lengths = allocate(Uint8Array, length).fill(width);
  return { kind: 'lists', length, form: 'array', lengths, fields: [take(concat(fields), positions)] };
}

function concatRecords(vectors: readonly VectorOf<'records'>[], length: number): Vector {
  const positionOf = new Map<string | symbol, number>();
  const columns: Vector[][] = [];
  const indexOf = new Map<string, number>();
  const layouts: Layout[] = [];
  const renumbering = vectors.map((vector) => {
    const positions = vector.keys.map((key) => getOrCreate(positionOf, key, () => columns.push([]) - 1));
    for (const n of indices(positions.length)) columns[positions[n]].push(vector.fields[n]);
    return vector.layouts.map((own) => {
      const layout = own.map((n) => positions[n]);
      return getOrCreate(indexOf, layout.join(), () => layouts.push(layout) - 1);
    });
  });
  const selectors = vectors.map(({ layoutOf }) => layoutOf);
  const layoutOf = layouts.length > 1 ? renumbered(vectors, selectors, renumbering, layouts.length) : undefined;
  return { ...vectors[0], length, keys: [...positionOf.keys()], layouts, layoutOf, fields: columns.map(concat) };
}

/** In the widest of their types, which holds the values of all the others. */
function inOneArray<T extends Numbers>(arrays: readonly T[]): T {
  const widest = arrays.reduce((a, b) => (b.BYTES_PER_ELEMENT > a.BYTES_PER_ELEMENT ? b : a));
  const all = allocate(typeOf(widest), sum(arrays.map(({ length }) => length)));
  arrays.reduce((at, array) => (all.set(array, at), at + array.length), 0);
  return all;
}
