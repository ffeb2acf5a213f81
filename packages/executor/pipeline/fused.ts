/**
 * Compiles a run of per-record operators into one loop. With the user's functions as the only callees at their call
 * sites, V8 inlines them, and a pair that is made only to be taken apart is never allocated.
 */
import type { Operator, Positions, RecordOperator } from '../../core/plan/operators.js';
import { checkCount } from '../../core/rdd/algorithms/folding.js';
import { compileLoop } from '../../core/specialise.js';
import type { Task } from '../thread/task.js';
import type { Demand } from './batcher.js';
import { LoopState } from './loop-state.js';
import { notAPair, settle, type Stream } from './stream.js';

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

export interface FusedStep {
  readonly operator: RecordOperator;
  /** In place of the operator's own function. */
  readonly fn?: (record: never) => unknown;
  /** Present if the function also takes the record's index. */
  readonly positions?: Positions;
}

const HELPERS = { settle, notAPair, checkCount };

const CHECK_PAIR = 'if (!Array.isArray(x) || x.length !== 2) throw notAPair(x);';

/** `isThenable` is written out, so that V8 learns the shapes at each place apart and drops the test. */
function awaited(name: string): string {
  const isObject = `(typeof ${name} === 'object' ? ${name} !== null : typeof ${name} === 'function')`;
  return `if (${isObject} && typeof ${name}.then === 'function') ${name} = yield* settle(${name});`;
}

/** Runs `body` with each element of the last call's result as `e`. Arrays, the usual case, need no iterator. */
function forEachElement(index: number, body: string): string {
  const [result, iterator] = [`r${index}`, `iterator${index}`];
  return `let ${iterator};
    if (!Array.isArray(${result})) { ${iterator} = state.open(${index}, ${result}); limit = batcher.limit; }
    for (let j = 0; ; j++) {
      let e;
      if (${iterator} === undefined) {
        if (j >= ${result}.length) break;
        e = ${result}[j];
      } else {
        let next = ${iterator}.next();
        ${awaited('next')}
        if (next.done) { state.finish(${index}); break; }
        e = next.value;
      }
      ${body}
    }`;
}

/** The code that takes the record `x` through one operator and then through `rest`. */
function codeFor({ operator: { kind }, positions }: FusedStep, index: number, rest: string): string {
  const result = `r${index}`;
  const call = (argument: string): string =>
    `let ${result} = f${index}(${argument}${positions ? `, n${index}++` : ''}); ${awaited(result)}`;
  switch (kind) {
    case 'map':
      return `${call('x')} x = ${result}; ${rest}`;
    case 'filter':
      return `${call('x')} if (${result}) { ${rest} }`;
    case 'foreach':
      return call('x');
    case 'keyBy':
      return `${call('x')} x = [${result}, x]; ${rest}`;
    case 'keys':
    case 'values':
      return `${CHECK_PAIR} x = x[${kind === 'keys' ? 0 : 1}]; ${rest}`;
    case 'mapValues':
      return `${CHECK_PAIR} const k${index} = x[0]; ${call('x[1]')} x = [k${index}, ${result}]; ${rest}`;
    case 'flatMap':
      return `${call('x')} ${forEachElement(index, `let x = e; ${rest}`)}`;
    case 'flatMapValues':
      return `${CHECK_PAIR} const k${index} = x[0]; ${call('x[1]')} ${forEachElement(index, `let x = [k${index}, e]; ${rest}`)}`;
  }
}

function sourceFor(steps: readonly FusedStep[], asPairs: boolean): string {
  const columns = asPairs ? ['out0', 'out1'] : ['out0'];
  const allocate = `${columns.map((column) => `${column} = new Array(limit);`).join('')} count = 0;`;
  const flush = (
    releases: boolean,
  ): string => `${columns.map((column) => `if (${column}.length !== count) ${column}.length = count;`).join('')}
    const ready = batcher.take([${columns.join()}], ${releases});
    if (ready !== undefined) { yield ready; batcher.resume(ready); }
    limit = batcher.limit; ${allocate}`;
  const store = asPairs ? `${CHECK_PAIR} out0[count] = x[0]; out1[count] = x[1];` : 'out0[count] = x;';
  const body = steps.reduceRight(
    (rest, step, index) => codeFor(step, index, rest),
    `${store} if (++count >= limit) { ${flush(false)} }`,
  );
  const forCounters = (code: (name: string, positions: string) => string): string =>
    steps.map(({ positions }, index) => (positions ? code(`n${index}`, `steps[${index}].positions`) : '')).join('');
  // The functions are captured and are not the generator's parameters, whose calls V8 never inlines.
  return `([${steps.map((_, index) => `f${index}`).join()}], { ${Object.keys(HELPERS).join()} }) => function* (input, state, steps) {
    /* ${steps.map(({ operator }) => ('fn' in operator ? operator.fn.codeKey : '')).join()} */
    const batcher = state.batcher;
    let limit = 1, count, ${columns.join()};
    ${allocate}
    ${forCounters((name, positions) => `let ${name} = ${positions}.first;`)}
    for (const batch of input) {
      if (batch instanceof Promise) { yield batch; continue; }
      const isPairs = batch.length === 2, first = batch[0], second = batch[batch.length - 1];
      for (let i = 0; i < first.length; i++) {
        let x = isPairs ? [first[i], second[i]] : first[i];
        ${body}
      }
      if (batcher.mustRelease(first.length, count)) { ${flush(true)} }
    }
    ${forCounters((name, positions) => `checkCount(${positions}, ${name} - ${positions}.first);`)}
    ${flush(true)}
  }`;
}

type Loop = (input: Stream, state: LoopState, steps: readonly FusedStep[]) => Stream;

/** `input` through `steps`. With `asPairs` the result comes as two columns. */
export function fuse(task: Task, input: Stream, steps: readonly FusedStep[], asPairs: boolean, demand: Demand): Stream {
  const fns = steps.map(({ operator, fn }) => fn ?? ('fn' in operator ? task.reviver.revive(operator.fn) : undefined));
  const make = compileLoop<(fns: readonly unknown[], helpers: typeof HELPERS) => Loop>(sourceFor(steps, asPairs));
  const operators = steps.map(({ operator }) => operator);
  return make(fns, HELPERS)(input, new LoopState(task, operators, demand), steps);
}
