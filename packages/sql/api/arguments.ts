/** Checks on the number of arguments, since one that is passed over would change an answer in silence. */
import { FiresteelError } from '../../core/errors.js';
import { checkArgument, checkOptionNames } from '../../core/rdd/arguments.js';
import type { ActionOptions } from '../../core/rdd/types.js';
import { plural, preview } from '../../core/text.js';
import { sameName } from '../names.js';
import { isRecord } from '../types/inference.js';

type AnyFunction = (...args: never[]) => unknown;

/** The least and the most arguments. */
export type Arity = readonly [least: number, most: number];

/** The arguments that count: not a trailing `undefined`, nor the index and the array that `map` or `reduce` adds. */
function counted(name: string, [least, most]: Arity, given: unknown[]): unknown[] {
  const [element, index, all] = given.slice(-3);
  const isCallback =
    most < Infinity &&
    Array.isArray(all) &&
    typeof index === 'number' &&
    index in all &&
    Object.is(all[index], element);
  const args = isCallback ? given.slice(0, -2) : given;
  const count = args.findLastIndex((arg) => arg !== undefined) + 1;
  if (args.length >= least && count <= most) return args;
  const range = least === most ? '' : most === Infinity ? 'at least ' : least === 0 ? 'at most ' : `${least} to `;
  const wanted = most === 0 ? 'no arguments' : range + plural(most === Infinity ? least : most, 'argument');
  const extra = count > most ? ` It has no use for ${preview(args[most])}.` : '';
  throw new FiresteelError(`${name} takes ${wanted}, and was given ${args.length}.${extra}`);
}

/** `fn` under its public name, refusing a wrong number of arguments. */
export function withArity<Fn extends AnyFunction>(name: string, arity: Arity, fn: Fn): Fn {
  function checked(this: unknown, ...given: unknown[]): unknown {
    return Reflect.apply(fn, this, counted(name, arity, given));
  }
  return Object.defineProperty(checked, 'name', { value: name }) as unknown as Fn;
}

type Arities<Owner> = { readonly [Name in Exclude<keyof Owner, 'toString' | 'valueOf'>]?: Arity };

/** Makes methods refuse a wrong number of arguments. The `asyncMethods` reject, where the others throw. */
export function setArities<Owner extends object>(
  prototype: Owner,
  methods: Arities<Owner>,
  asyncMethods: Arities<Owner> = {},
): void {
  for (const [name, arity] of Object.entries<Arity>({ ...methods, ...asyncMethods } as Record<string, Arity>)) {
    const checked = withArity(name, arity, prototype[name as keyof Owner] as (...args: unknown[]) => unknown);
    const rejecting = async function (this: unknown, ...given: unknown[]): Promise<unknown> {
      return await checked.apply(this, given);
    };
    Object.defineProperty(prototype, name, {
      value: name in asyncMethods ? rejecting : checked,
      writable: true,
      configurable: true,
    });
  }
}

/** The same arity for each of the names. */
export function each<Name extends string>(arity: Arity, ...names: Name[]): Record<Name, Arity> {
  return Object.fromEntries(names.map((name) => [name, arity])) as Record<Name, Arity>;
}

/** A boolean, which may also come as `{ name: true }`. */
export function flagOf(name: string, given: unknown): boolean {
  const entries = isRecord(given) ? Object.entries(given) : [];
  const value: unknown = entries.length === 1 && sameName(entries[0][0], name) ? entries[0][1] : given;
  checkArgument(typeof value === 'boolean', name, 'true or false', given);
  return value;
}

/** `others` are the names that the action takes beside `signal`. */
export function checkActionOptions(action: string, options: object | undefined, ...others: string[]): void {
  if (options === undefined) return;
  checkArgument(
    !Array.isArray(options) && !(options instanceof AbortSignal),
    `The options of ${action}`,
    'like { signal }',
    options,
  );
  checkOptionNames(action, options, [...others, 'signal']);
  const { signal } = options as ActionOptions;
  checkArgument(
    signal === undefined || typeof signal?.addEventListener === 'function',
    'signal',
    'an AbortSignal',
    signal,
  );
}
