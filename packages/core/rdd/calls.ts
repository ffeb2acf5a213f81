/**
 * Checks each call of a public method against its signature, for programs that no type checker has seen. What cannot
 * have done as it says is refused. What may be right draws a warning, once for each line.
 */
import { types } from 'node:util';
import { DRIVER_ONLY } from '../closures/format.js';
import { callSite, formatPosition } from '../closures/positions.js';
import { FiresteelError } from '../errors.js';
import { preview } from '../text.js';
import type { Engine } from './engine.js';

/** The call that is being checked. Each text is the rest of a sentence that begins with the method and its line. */
export class Call {
  constructor(
    readonly method: string,
    private readonly engine: Engine | undefined,
  ) {}

  refuse(text: string): never {
    throw new FiresteelError(this.sentence(text));
  }

  warn(text: string): void {
    if (!this.engine) this.refuse(text);
    this.engine.driver.log.warnOnce(this.sentence(text));
  }

  private sentence(text: string): string {
    return `${this.method} at ${formatPosition(callSite())} ${text}`;
  }
}

/** Checks one argument, or says what it has to be. */
export type Kind = (value: unknown, call: Call, name: string) => string | void;

/** The kind of each parameter, in order. `name?` may be undefined, and `...name` takes all that are left. */
export type Signature = Readonly<Record<string, Kind>>;

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Has each method that `signatures` names check its arguments first. An async one rejects, and any other throws. */
export function guardMethods<T extends object>(
  target: T,
  signatures: { readonly [Name in keyof T]?: Signature },
  engineOf: (self: T) => Engine | undefined = () => undefined,
): void {
  for (const [name, signature] of Object.entries(signatures as Record<string, Signature>)) {
    let owner: object = target;
    while (!Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner) as object;
    const method = Reflect.get(owner, name) as Method;
    const isAsync = types.isAsyncFunction(method);
    const guarded: Method = function (...given) {
      let args: unknown[];
      try {
        const call = new Call(name, this === undefined ? undefined : engineOf(this as T));
        if (this === undefined && typeof target !== 'function')
          call.refuse(`was called without its object. Pass a function such as (x) => object.${name}(x).`);
        args = checkCall(call, signature, given);
      } catch (error) {
        if (isAsync) return Promise.reject(error as Error);
        throw error;
      }
      return method.apply(this, args);
    };
    Object.defineProperties(guarded, { name: { value: name }, length: { value: method.length } });
    Object.defineProperty(owner, name, { value: guarded });
  }
}

/** Returns the arguments that count. */
export function checkCall(call: Call, signature: Signature, given: unknown[]): unknown[] {
  const args = isFromArrayMethod(given) ? given.slice(0, -2) : given;
  const usage = (): string => `It takes (${Object.keys(signature).join(', ')}).`;
  let position = 0;
  for (const parameter in signature) {
    const isRest = parameter.startsWith('...');
    const name = isRest ? parameter.slice(3) : parameter.replace('?', '');
    if (name === parameter && position >= args.length) call.refuse(`is missing ${name}. ${usage()}`);
    for (const end = isRest ? args.length : position + 1; position < end; position++) {
      const value = args[position];
      const expected = value === undefined && name !== parameter ? undefined : signature[parameter](value, call, name);
      if (expected) call.refuse(`got ${describe(value)} for ${name}, which must be ${expected}. ${usage()}`);
    }
  }
  const stray = args.slice(position).find((value) => value !== undefined && value !== null);
  if (stray !== undefined) call.refuse(`has no use for ${describe(stray)}. ${usage()}`);
  return args;
}

/** `paths.forEach(sc.addFile, sc)` passes an index and the array after each element. So do a Set's and a Map's. */
function isFromArrayMethod(args: readonly unknown[]): boolean {
  if (args.length < 3) return false;
  const [element, key, all] = args.slice(-3);
  if (types.isSet(all)) return Object.is(element, key) && all.has(key);
  if (types.isMap(all)) return all.has(key) && Object.is(all.get(key), element);
  const isList = Array.isArray(all) || types.isTypedArray(all);
  return isList && typeof key === 'number' && key in all && Object.is(all[key], element);
}

/** An RDD or a matrix would fill the message with its insides. */
export function describe(value: unknown): string {
  const isOurs = typeof value === 'object' && value !== null && DRIVER_ONLY in value;
  return isOurs ? `[${value.constructor.name}]` : preview(value);
}
