/** What JavaScript hides about a function, read through an in-process inspector session. It opens no port. */
import { Session, type Debugger, type Runtime } from 'node:inspector';
import { BoundedCache, getOrCreate } from '../collections.js';

export interface Script {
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
  | { readonly kind: 'source'; readonly position: Position; readonly scopes: Scope[] }
  | { readonly kind: 'bound'; readonly target: AnyFunction; readonly boundThis: unknown; readonly args: unknown[] }
  | { readonly kind: 'native' };

export type AnyFunction = (...args: never[]) => unknown;

const GROUP = 'firesteel';
const PROBE_TIMEOUT_MS = 10_000;

/** Values cross between the inspector and ordinary code through this object. */
const hatch: { value?: unknown } = {};
const scripts = new Map<string, Script>();
let connection: { session: Session; hatchId: string } | undefined;

function connect(): { session: Session; hatchId: string } {
  if (connection) return connection;
  const session = new Session();
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => {
    const { scriptId, url, sourceMapURL = '', isModule = false } = params;
    scripts.set(scriptId, { url, sourceMapUrl: sourceMapURL, isModule });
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
  Reflect.set(globalThis, key, hatch);
  try {
    const expression = `globalThis[Symbol.for('firesteel.hatch')]${suffix}`;
    return post<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression, timeout, silent: true }).result;
  } finally {
    Reflect.deleteProperty(globalThis, key);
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
function listScripts(): void {
  post('Debugger.enable');
  post('Debugger.disable');
}

/** The scripts seen so far, in the order in which they were compiled. */
export function knownScripts(): Script[] {
  return [...scripts].sort(([a], [b]) => Number(a) - Number(b)).map(([, script]) => script);
}

export function scriptAt(url: string): Script | undefined {
  const find = (): Script | undefined => knownScripts().findLast((script) => script.url === url);
  return find() ?? (listScripts(), find());
}

const scriptSources = new BoundedCache<string, string>(50);

export function sourceOfScript(url: string): string {
  const [scriptId] = [...scripts].findLast(([, script]) => script.url === url) ?? [];
  if (scriptId === undefined) return '';
  return getOrCreate(scriptSources, scriptId, () => {
    post('Debugger.enable');
    try {
      return post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId }).scriptSource;
    } finally {
      post('Debugger.disable');
    }
  });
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
    const url = scripts.get(location.scriptId)?.url ?? '';
    return {
      kind: 'source',
      position: { url, line: location.lineNumber, column: location.columnNumber ?? 0 },
      scopes: Array.from((valueOf(slots.get('[[Scopes]]')) ?? []) as Scope[], readable),
    };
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
      const { result, exceptionDetails } = post<Debugger.EvaluateOnCallFrameReturnType>(
        'Debugger.evaluateOnCallFrame',
        { callFrameId: params.callFrames[0].callFrameId, expression: 'this', objectGroup: GROUP },
      );
      if (!exceptionDetails) found = { value: valueOf(result) };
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
