/**
 * Compiles a run of per-record operators into one loop. With the user's functions as the only callees at their call
 * sites, V8 inlines them, and a pair that is made only to be taken apart is never allocated.
 */
import { FiresteelError } from '../../core/errors.js';
import type { Operator, RecordOperator } from '../../core/plan/operators.js';
import { compileLoop } from '../../core/specialise.js';
import { preview } from '../../core/text.js';
import type { Task } from '../thread/task.js';
import { nextLimit, notAPair, settle, type Stream } from './stream.js';

/** A longer run becomes several loops: V8 does not optimise very large functions. */
export const FUSED_OPERATORS_MAX = 24;

const RECORD_OPERATORS = new Set([
  'map',
  'filter',
  'flatMap',
  'mapValues',
  'flatMapValues',
  'keyBy',
  'foreach',
  'keys',
  'values',
]);

export function isRecordOperator(operator: Operator): operator is RecordOperator {
  return RECORD_OPERATORS.has(operator.kind);
}

function iterate(records: unknown): Iterator<unknown> | AsyncIterator<unknown> {
  const iterable = Object(records) as Partial<Iterable<unknown> & AsyncIterable<unknown>>;
  const iterator = iterable[Symbol.iterator]?.() ?? iterable[Symbol.asyncIterator]?.();
  if (iterator) return iterator;
  throw new FiresteelError(
    `A function that must return an array or other iterable returned ${preview(records)}. Return [] for no records.`,
  );
}

type Loop = (input: Stream) => Stream;

const HELPERS = { settle, notAPair, nextLimit, iterate };

const CHECK_PAIR = 'if (!Array.isArray(x) || x.length !== 2) throw notAPair(x);';

function call(index: number, argument: string): string {
  return `let r${index} = f${index}(${argument}); if (r${index} instanceof Promise) r${index} = yield* settle(r${index});`;
}

/** Runs `body` with each element of the last call's result as `e`. Arrays, the usual case, need no iterator. */
function forEachElement(index: number, body: string): string {
  const [result, iterator] = [`r${index}`, `iterator${index}`];
  return `const ${iterator} = Array.isArray(${result}) ? undefined : iterate(${result});
    for (let j = 0; ; j++) {
      let e;
      if (${iterator} === undefined) {
        if (j >= ${result}.length) break;
        e = ${result}[j];
      } else {
        let next = ${iterator}.next();
        if (next instanceof Promise) next = yield* settle(next);
        if (next.done) break;
        e = next.value;
      }
      ${body}
    }`;
}

/** The code that takes the record `x` through one operator and then through `rest`. */
function codeFor(kind: RecordOperator['kind'], index: number, rest: string): string {
  const result = `r${index}`;
  switch (kind) {
    case 'map':
      return `${call(index, 'x')} x = ${result}; ${rest}`;
    case 'filter':
      return `${call(index, 'x')} if (${result}) { ${rest} }`;
    case 'foreach':
      return call(index, 'x');
    case 'keyBy':
      return `${call(index, 'x')} x = [${result}, x]; ${rest}`;
    case 'keys':
    case 'values':
      return `${CHECK_PAIR} x = x[${kind === 'keys' ? 0 : 1}]; ${rest}`;
    case 'mapValues':
      return `${CHECK_PAIR} const k${index} = x[0]; ${call(index, 'x[1]')} x = [k${index}, ${result}]; ${rest}`;
    case 'flatMap':
      return `${call(index, 'x')} ${forEachElement(index, `let x = e; ${rest}`)}`;
    case 'flatMapValues':
      return `${CHECK_PAIR} const k${index} = x[0]; ${call(index, 'x[1]')} ${forEachElement(index, `let x = [k${index}, e]; ${rest}`)}`;
  }
}

function sourceFor(operators: readonly RecordOperator[], asPairs: boolean): string {
  const columns = asPairs ? ['out0', 'out1'] : ['out0'];
  const allocate = `${columns.map((column) => `${column} = new Array(limit);`).join('')} count = 0;`;
  const flush = `const full = [${columns.join()}]; limit = nextLimit(full, limit); yield full; ${allocate}`;
  const store = asPairs ? `${CHECK_PAIR} out0[count] = x[0]; out1[count] = x[1];` : 'out0[count] = x;';
  const body = operators.reduceRight(
    (rest, { kind }, index) => codeFor(kind, index, rest),
    `${store} if (++count === limit) { ${flush} }`,
  );
  // The functions are captured and are not the generator's parameters, whose calls V8 never inlines.
  return `([${operators.map((_, index) => `f${index}`).join()}], { ${Object.keys(HELPERS).join()} }) => function* (input) {
    /* ${operators.map((operator) => ('fn' in operator ? operator.fn.codeKey : '')).join()} */
    let limit = 1, count, ${columns.join()};
    ${allocate}
    for (const batch of input) {
      if (batch instanceof Promise) { yield batch; continue; }
      const isPairs = batch.length === 2, first = batch[0], second = batch[batch.length - 1];
      for (let i = 0; i < first.length; i++) {
        let x = isPairs ? [first[i], second[i]] : first[i];
        ${body}
      }
      if (count > 0) { ${columns.map((column) => `${column}.length = count;`).join('')} ${flush} }
    }
  }`;
}

function loopOf(source: string, fns: readonly unknown[]): Loop {
  return compileLoop<(fns: readonly unknown[], helpers: typeof HELPERS) => Loop>(source)(fns, HELPERS);
}

/** `input` through `operators`. With `asPairs` the result comes as two columns. */
export function fuse(task: Task, input: Stream, operators: readonly RecordOperator[], asPairs: boolean): Stream {
  const fns = operators.map((operator) => ('fn' in operator ? task.reviver.revive(operator.fn) : undefined));
  return loopOf(sourceFor(operators, asPairs), fns)(input);
}

/** The records of what a user's function returned, in batches: a `flatMap` of one record. */
export function batchesOf(records: unknown, codeKey: string, asPairs: boolean): Stream {
  const source = `${sourceFor([{ kind: 'flatMap' } as RecordOperator], asPairs)} /* ${codeKey} */`;
  return loopOf(source, [() => records])([[[undefined]]]);
}
