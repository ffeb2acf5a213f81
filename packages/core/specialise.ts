/**
 * V8 learns, at each place in a function, which types and callees pass there, and gives up past a few. A loop shared
 * by every job would therefore grow slow in a long-lived executor. Compiling a copy for each use keeps it fast.
 */
import { runInThisContext } from 'node:vm';
import { BoundedCache, getOrCreate } from './collections.js';

const COPIES_MAX = 2000;

const compiled = new BoundedCache<string, unknown>(COPIES_MAX);

function compile(source: string): unknown {
  return runInThisContext(`'use strict'; (${source})`, { filename: 'firesteel:loop' });
}

/** Compiles a function expression, once for each distinct text. */
export function compileLoop<F>(source: string): F {
  return getOrCreate(compiled, source, () => compile(source)) as F;
}

const copies = new WeakMap<object, BoundedCache<string, unknown>>();

/** A copy of `loop` for one use. `loop` must name nothing outside itself but globals. */
export function specialise<F extends (...args: never[]) => unknown>(loop: F, use: string): F {
  const byUse = getOrCreate(copies, loop, () => new BoundedCache<string, unknown>(COPIES_MAX));
  return getOrCreate(byUse, use, () => compile(`${loop.toString()} /* ${use} */`)) as F;
}
