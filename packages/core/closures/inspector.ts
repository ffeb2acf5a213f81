/** What JavaScript hides about a function, read through an in-process inspector session. It opens no port. */
import { Session, type Debugger, type Runtime } from 'node:inspector';
import { getOrCreate } from '../collections.js';
import { currentSandbox } from '../sandbox.js';
import { isUsersCode } from './locations.js';

export interface Script {
  readonly id: string;
  readonly url: string;
  readonly sourceMapUrl: string;
  readonly isModule: boolean;
}

/** Zero-based, in the code that runs: after any transpiler. */
export interface Position {
  readonly url: string;
  readonly line: number;
  readonly column: number;
}

/** A copy of the variables of one enclosing scope. It holds only those that some inner function names. */
export interface Scope {
  readonly description: string;
  readonly object: Record<string, unknown>;
}

export type FunctionInternals =
  | { readonly kind: 'source'; readonly script: Script; readonly position: Position; readonly scopes: Scope[] }
  | { readonly kind: 'bound'; readonly target: AnyFunction; readonly boundThis: unknown; readonly args: unknown[] }
  | { readonly kind: 'native' };

export type AnyFunction = (...args: never[]) => unknown;

const HATCH = "globalThis[Symbol.for('firesteel.hatch')]";
const GROUP = 'firesteel';
const PROBE_TIMEOUT_MS = 10_000;

/** Values cross between the inspector and ordinary code through this object. */
const hatch: { value?: unknown } = {};
const scripts = new Map<string, Script>();
/** The scripts that are neither Node's nor compiled from a string. */
const files: Script[] = [];
/** The text of the user's scripts, by id. It is read while the debugger is on anyway. */
const sources = new Map<string, string>();
const urls = new WeakMap<object, string>();
let connection: { session: Session; hatchId: string } | undefined;

function connect(): { session: Session; hatchId: string } {
  if (connection) return connection;
  const session = new Session();
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => {
    const { scriptId, url, sourceMapURL = '', isModule = false } = params;
    if (scripts.has(scriptId)) return;
    const script = { id: scriptId, url, sourceMapUrl: sourceMapURL, isModule };
    scripts.set(scriptId, script);
    if (url !== '' && !/^(node|firesteel):/.test(url)) files.push(script);
  });
  connection = { session, hatchId: '' };
  connection.hatchId = evaluateWithHatch('').objectId as string;
  return connection;
}

/** A session on the same thread answers before `post` returns. */
function post<T>(method: string, parameters: object = {}): T {
  let answer: { error: Error | null; result: unknown } | undefined;
  connect().session.post(method, parameters, (error, result) => (answer = { error, result }));
  if (!answer || answer.error) throw answer?.error ?? new Error(`The inspector did not answer ${method}.`);
  return answer.result as T;
}

function evaluateWithHatch(suffix: string, timeout?: number): Runtime.RemoteObject {
  const key = Symbol.for('firesteel.hatch');
  // The inspector evaluates in the main realm, and a paused function in its own.
  const globals = [globalThis, currentSandbox()?.main ?? globalThis];
  for (const global of globals) Reflect.set(global, key, hatch);
  try {
    return post<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: HATCH + suffix, timeout, silent: true })
      .result;
  } finally {
    for (const global of globals) Reflect.deleteProperty(global, key);
  }
}

function handleOf(value: object): string {
  hatch.value = value;
  const { result } = post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', {
    objectId: connect().hatchId,
    functionDeclaration: 'function () { return this.value; }',
    objectGroup: GROUP,
  });
  return result.objectId as string;
}

function valueOf(remote: Runtime.RemoteObject | undefined): unknown {
  const { objectId, unserializableValue, value } = (remote ?? {}) as Omit<Runtime.CallArgument, 'value'> & {
    value?: unknown;
  };
  if (objectId === undefined && unserializableValue === undefined) return value;
  post('Runtime.callFunctionOn', {
    objectId: connect().hatchId,
    functionDeclaration: 'function (value) { this.value = value; }',
    arguments: [{ objectId, unserializableValue }],
  });
  return hatch.value;
}

/** Runs `read`, then drops the inspector's handles, which would keep the user's objects alive. */
function releasing<T>(read: () => T): T {
  try {
    return read();
  } finally {
    hatch.value = undefined;
    post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }
}

type Properties = Runtime.GetPropertiesReturnType & { privateProperties?: Runtime.InternalPropertyDescriptor[] };

function propertiesOf(value: object): Properties {
  return post('Runtime.getProperties', { objectId: handleOf(value), ownProperties: true });
}

/** Enabling the debugger lists every script. It stays off otherwise, because it slows compilation. */
export function listScripts(): void {
  withDebugger(() => {
    for (const { id, url } of files) if (!sources.has(id) && isUsersCode(url)) sources.set(id, readSource(id));
  });
}

function withDebugger<T>(work: () => T): T {
  post('Debugger.enable');
  try {
    return work();
  } finally {
    post('Debugger.disable');
  }
}

function readSource(scriptId: string): string {
  try {
    return post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId }).scriptSource;
  } catch {
    // It has been collected.
    return '';
  }
}

let inOrder: Script[] = [];

/** The files seen so far, in the order in which they were compiled. It is the same array until there are more. */
export function knownScripts(): readonly Script[] {
  if (inOrder.length !== files.length) inOrder = files.toSorted((a, b) => Number(a.id) - Number(b.id));
  return inOrder;
}

export function scriptAt(url: string): Script | undefined {
  const find = (): Script | undefined => knownScripts().findLast((script) => script.url === url);
  return find() ?? (listScripts(), find());
}

export function sourceOfScript({ id }: Script): string {
  return sources.get(id) ?? withDebugger(() => readSource(id));
}

/** Some releases of V8 show a variable that is not initialised yet as undefined, and others throw when it is read. */
function readable(scope: Scope): Scope {
  if (scope.description === 'Global') return scope;
  const object = Object.create(null) as Scope['object'];
  for (const name of Object.keys(scope.object)) {
    try {
      object[name] = scope.object[name];
    } catch {
      object[name] = undefined;
    }
  }
  return { description: scope.description, object };
}

export function internalsOf(fn: AnyFunction): FunctionInternals {
  return releasing(() => {
    const slots = new Map(propertiesOf(fn).internalProperties?.map(({ name, value }) => [name, value]));
    if (slots.has('[[TargetFunction]]')) {
      return {
        kind: 'bound',
        target: valueOf(slots.get('[[TargetFunction]]')) as AnyFunction,
        boundThis: valueOf(slots.get('[[BoundThis]]')),
        args: Array.from(valueOf(slots.get('[[BoundArgs]]')) as unknown[]),
      };
    }
    const location = slots.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined;
    if (!location) return { kind: 'native' };
    if (!scripts.has(location.scriptId)) listScripts();
    const script = scripts.get(location.scriptId) ?? { id: '', url: '', sourceMapUrl: '', isModule: false };
    const { url } = script;
    return {
      kind: 'source',
      script,
      position: { url, line: location.lineNumber, column: location.columnNumber ?? 0 },
      scopes: Array.from((valueOf(slots.get('[[Scopes]]')) ?? []) as Scope[], readable),
    };
  });
}

/** The variables that `fn` can see, but for globals. An inner one hides an outer one of the same name. */
export function visibleVariables(fn: unknown): Record<string, unknown> {
  const internals = typeof fn === 'function' ? internalsOf(fn as AnyFunction) : undefined;
  const scopes =
    internals?.kind === 'source' ? internals.scopes.filter(({ description }) => description !== 'Global') : [];
  return Object.assign(
    Object.create(null) as object,
    ...scopes.map(({ object }) => object).reverse(),
  ) as Scope['object'];
}

/** The file that a function was written in. Empty for a native or a bound one, and for anything else. */
export function urlOfFunction(fn: unknown): string {
  if (typeof fn !== 'function') return '';
  return getOrCreate(urls, fn, () => {
    const location = releasing(() =>
      propertiesOf(fn).internalProperties?.find(({ name }) => name === '[[FunctionLocation]]'),
    );
    const scriptId = (location?.value?.value as Debugger.Location | undefined)?.scriptId;
    if (scriptId !== undefined && !scripts.has(scriptId)) listScripts();
    return scripts.get(scriptId ?? '')?.url ?? '';
  });
}

/** Every live object that inherits from `prototype`. It collects garbage and searches the heap. */
export function instancesOf(prototype: object): unknown[] {
  return releasing(() => {
    const parameters = { prototypeObjectId: handleOf(prototype), objectGroup: GROUP };
    return valueOf(post<Runtime.QueryObjectsReturnType>('Runtime.queryObjects', parameters).objects) as unknown[];
  });
}

/** The #private fields of an object, by name. */
export function privateFieldsOf(owner: object): [name: string, value: unknown][] {
  return releasing(() =>
    (propertiesOf(owner).privateProperties ?? [])
      .filter((property) => property.value !== undefined)
      .map(({ name, value }) => [name, valueOf(value)]),
  );
}

/** An argument that any parameter list can destructure, and that calls for no default value. */
const anything: unknown = new Proxy(() => undefined, {
  get: (_, key): unknown => (key === Symbol.iterator ? () => new Array<unknown>(64).fill(anything).values() : anything),
});

/**
 * Scopes leave out `this`; only a running frame shows it. So the arrow is called with a breakpoint at its entry,
 * and the call is terminated there, before any of the user's code runs.
 */
export function lexicalThisOf(arrow: AnyFunction): { value: unknown } | undefined {
  const { session } = connect();
  let found: { value: unknown } | undefined;
  const onPause = ({ params }: { params: Debugger.PausedEventDataType }): void => {
    try {
      const { exceptionDetails } = post<Debugger.EvaluateOnCallFrameReturnType>('Debugger.evaluateOnCallFrame', {
        callFrameId: params.callFrames[0].callFrameId,
        expression: `void (${HATCH}.value = this)`,
      });
      if (!exceptionDetails) found = { value: hatch.value };
    } finally {
      post('Debugger.resume', { terminateOnResume: true });
    }
  };
  return releasing(() => {
    post('Debugger.enable');
    session.once('Debugger.paused', onPause);
    try {
      post('Debugger.setBreakpointOnFunctionCall', { objectId: handleOf(arrow) });
      hatch.value = (): unknown => arrow(...new Array<never>(16).fill(anything as never));
      // An evaluation with a timeout is the one place where V8 stops a termination from unwinding further.
      evaluateWithHatch('.value()', PROBE_TIMEOUT_MS);
    } catch (error) {
      if (!found) throw error;
    } finally {
      session.off('Debugger.paused', onPause);
      post('Debugger.disable');
    }
    return found;
  });
}
