/** Makes, of flat records, only the parts that a function reads. */
import { ITERATED, type Reading, type Reads } from '../../core/closures/format.js';
import { valuesOf } from '../../core/codec/assemble.js';
import { allocate } from '../../core/codec/primitives.js';
import { tuplesOf, vectorOf, type Vector, type VectorOf } from '../../core/codec/vectors.js';
import type { RecordOperator } from '../../core/plan/operators.js';
import { specialise } from '../../core/specialise.js';
import { isThenable } from '../../core/thenables.js';
import { take } from '../columns/take.js';
import type { Task } from '../thread/task.js';
import {
  flatMapStream,
  pairVectorsOf,
  settle,
  valuesIn,
  type FlatStream,
  type PairVectors,
  type Stream,
} from './stream.js';

type Members = Exclude<Reads, true>;

/** With `false` for a value that is never looked at. */
export type Wanted = Reads | false;

/** Among the members of a record that has to be a pair, and is shown whole in the error if it is not. */
const PAIR = '[pair]';

/** The members of a typed array or a Buffer that give neither it nor the memory behind it. */
const CONTENT_MEMBER = /^(\d+|length|byteLength|at|read[A-Z]\w+|toString|equals|compare|includes|indexOf)$/;

/** The same values, as far as a function that reads `reads` can tell. */
export function projected(vector: Vector, reads: Wanted): Vector {
  if (reads === true) return vector;
  if (reads === false) return { kind: 'fields', length: vector.length, form: 'null', fields: [] };
  if (vector.kind === 'union') return { ...vector, fields: vector.fields.map((part) => projected(part, reads)) };
  if (vector.kind === 'records') return projectedRecords(vector, reads);
  if (vector.kind === 'binaries') return { ...vector, mayShare: reads.every(([name]) => CONTENT_MEMBER.test(name)) };
  if (vector.kind !== 'fields' || vector.form !== 'tuple') return vector;
  return { ...vector, fields: vector.fields.map((field, index) => projected(field, readsOfElement(reads, index))) };
}

/** What is read of one element of an array. */
export function readsOfElement(reads: Wanted, index: number): Wanted {
  if (typeof reads === 'boolean') return reads;
  return reads.some(([name]) => name in Array.prototype) || (readsOf(reads, String(index)) ?? false);
}

function readsOf(members: Members, name: string | symbol): Reads | undefined {
  return members.find(([each]) => each === name)?.[1];
}

function projectedRecords(vector: VectorOf<'records'>, reads: Members): Vector {
  // A method, a getter or an iterator sees the whole object.
  if (reads.some(([name]) => name === ITERATED || name in (vector.prototype ?? {}))) return vector;
  const kept = vector.keys.flatMap((key, position) => (readsOf(reads, key) ? position : []));
  const layouts = vector.layouts.map((layout) =>
    layout.map((position) => kept.indexOf(position)).filter((at) => at >= 0),
  );
  const isOneLayout = layouts.every((layout) => layout.join() === layouts[0].join());
  return {
    ...vector,
    keys: kept.map((position) => vector.keys[position]),
    layouts: isOneLayout ? layouts.slice(0, 1) : layouts,
    layoutOf: isOneLayout ? undefined : vector.layoutOf,
    fields: kept.map((position) => projected(vector.fields[position], readsOf(reads, vector.keys[position]) as Reads)),
  };
}

/** Whether a function that reads `reads` gets hold of no object of the records, and so cannot change one unseen. */
function yieldsOnlyPrimitives(vector: Vector, reads: Reads): boolean {
  if (vector.length === 0 || vector.kind === 'numbers' || vector.kind === 'strings') return true;
  if (vector.kind === 'values') return vector.holds === 'strings';
  if (vector.kind === 'union') return vector.fields.every((part) => yieldsOnlyPrimitives(part, reads));
  if (vector.kind === 'fields' && vector.form !== 'tuple') return vector.form !== 'date';
  if (reads === true) return false;
  if (vector.kind === 'lists' || vector.kind === 'binaries')
    return reads.every(([name]) => name === 'length') && (vector.kind === 'binaries' || vector.form === 'array');
  const [keys, prototype] =
    vector.kind === 'records' ? [vector.keys, vector.prototype] : [Object.keys(vector.fields), Array.prototype];
  return reads.every(([name, inner]) => {
    if (vector.kind === 'fields' && (name === ITERATED || name === 'length')) return true;
    if (name === ITERATED || name in (prototype ?? {})) return false;
    return !keys.includes(name) || yieldsOnlyPrimitives(vector.fields[keys.indexOf(name)], inner);
  });
}

/** What a loop whose first operator is `operator` reads of each record. */
export function readsOfLoop(operator: RecordOperator): Reads {
  const reads = 'fn' in operator ? operator.fn.reading?.reads : undefined;
  if (!reads || operator.kind === 'filter' || operator.kind === 'keyBy') return true;
  return operator.kind === 'mapValues' || operator.kind === 'flatMapValues'
    ? [
        ['0', true],
        ['1', reads],
        [PAIR, []],
      ]
    : reads;
}

/** The values of `source`, as far as they are read. */
export function valuesRead(source: FlatStream, reads: Reads): Stream {
  if (reads === true) return valuesIn(source);
  return flatMapStream(source, (columns) => {
    if (columns.length === 1 && !readsOf(reads, PAIR)) return [[valuesOf(projected(columns[0], reads))]];
    return [pairVectorsOf(columns).map((column, index) => valuesOf(projected(column, readsOfElement(reads, index))))];
  });
}

/** Pairs for an operator that only moves their values, of which its reader wants no more than `reads`. */
export function withValuesRead(pairs: Stream<PairVectors>, reads: Wanted): Stream<PairVectors> {
  return reads === true ? pairs : flatMapStream(pairs, ([keys, values]) => [[keys, projected(values, reads)] as const]);
}

type Inspecting = Extract<RecordOperator, { fn: unknown }> & { readonly fn: { readonly reading: Reading } };

/** Whether an operator hands on its records, and its function only looks at some of their fields. */
export function isInspecting(operator: RecordOperator): operator is Inspecting {
  return (operator.kind === 'filter' || operator.kind === 'keyBy') && operator.fn.reading?.mayWrite === false;
}

/** Such an operator, with the records left flat in each batch where the function can reach no object of theirs. */
export function inspect({ reviver }: Task, { kind, fn }: Inspecting, source: FlatStream): FlatStream {
  const call = specialise(caller, fn.codeKey)(reviver.revive(fn), isThenable);
  return flatMapStream(source, function* (columns): FlatStream {
    const whole = columns.length === 1 ? columns[0] : tuplesOf(columns);
    const staysFlat = yieldsOnlyPrimitives(whole, fn.reading.reads);
    const rows = valuesOf(staysFlat ? projected(whole, fn.reading.reads) : whole);
    const results = new Array<unknown>(rows.length);
    for (let at = call(rows, results, 0); at < rows.length; at = call(rows, results, at + 1))
      results[at] = yield* settle(results[at] as PromiseLike<unknown>);
    const records = staysFlat ? whole : vectorOf(rows);
    if (kind === 'keyBy') return yield [vectorOf(results), records];
    const kept = truthyAmong(results);
    if (kept.length > 0) yield [kept.length === rows.length ? records : take(records, kept)];
  });
}

/** A loop that fills in the results from `from` on. It returns early, with its place, at one that has to be awaited. */
function caller(fn: (row: unknown) => unknown, mustWait: (result: unknown) => boolean) {
  return (rows: readonly unknown[], results: unknown[], from: number): number => {
    for (let i = from; i < rows.length; i++) if (mustWait((results[i] = fn(rows[i])))) return i;
    return rows.length;
  };
}

function truthyAmong(results: readonly unknown[]): Int32Array {
  const positions = allocate(Int32Array, results.length);
  let count = 0;
  for (let i = 0; i < results.length; i++) if (results[i]) positions[count++] = i;
  return positions.subarray(0, count);
}
