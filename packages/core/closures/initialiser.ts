/**
 * Makes a value that cannot be copied again from the code that made it. The result is a function that holds the
 * variable's initialiser, the declarations that it needs, and the statements that have configured them since.
 */
import type { AnyNode } from 'acorn';
import { BoundedCache, getOrCreate } from '../collections.js';
import { checkRepeatable, NotRepeatable } from './effects.js';
import { ModuleMember, type Reference } from './format.js';
import type { Position } from './inspector.js';
import { follow, isObjectLike } from './modules.js';
import { memberOf, type Member } from './packages/statements.js';
import { ACTION_NAME, changesIn, CONFIGURING_NAME, isInOperator, timingOf, type Change } from './program/changes.js';
import { isWithin, originOf, type Origin } from './program/origins.js';
import type { ParsedScript, Variable } from './program/parsed-script.js';
import { programScripts } from './program/scripts.js';
import { applyEdits, isFunctionNode, staticKey, type Edit } from './syntax.js';

export interface InitialiserContext {
  /** The script that uses the value, and the driver's stack. */
  readonly script: ParsedScript;
  readonly now: readonly Position[];
  /** The value that a variable has now, if the inspector shows it. */
  liveValue(variable: Variable): { readonly value: unknown } | undefined;
  /** Whether `node` is in a function that travels, and so runs on executors by itself. */
  travels(script: ParsedScript, node: AnyNode): boolean;
  referenceTo(member: Member): Reference;
}

type Value = Extract<Origin, { kind: 'value' }>;

type Factory = (...values: unknown[]) => () => unknown;

const compiled = new BoundedCache<string, Factory>(200);

const NAMES_MAX = 20_000;
const COLLECTION_CHANGE = /^(add|set|put|insert|push|unshift|splice|sort|reverse|fill|pop|shift|delete|clear|append)$/;
const CALLS_BACK_AT_ONCE =
  /^(map|flatMap|filter|forEach|reduce|reduceRight|from|find|some|every|sort|toSorted|mapValues|times|each)$/;

/** Throws `NotRepeatable` unless all of it is known to have no effect outside the process. */
export function initialiserOf(origin: Origin, context: InitialiserContext): () => unknown {
  const writer = new InitialiserWriter(context);
  const result = writer.expressionFor(origin, { isEager: true, isRoot: true });
  const body = `${writer.statements.join('\n')}\nreturn ${result};`;
  const source = `'use strict'; (${[...writer.bindings.keys()].join()}) => () => {\n${body}\n}`;
  // It is only compiled here, and runs on executors.
  const make = getOrCreate(
    compiled,
    source,
    () => globalThis.eval(`${source}\n//# sourceURL=firesteel:initialiser`) as Factory,
  );
  return make(...writer.bindings.values());
}

/** An eager use is evaluated while the value is being made. Any other is in a callback that the value keeps. */
interface Use {
  readonly isEager: boolean;
  readonly isRoot?: boolean;
  readonly site?: { readonly script: ParsedScript; readonly node: AnyNode };
}

class InitialiserWriter {
  readonly statements: string[] = [];
  readonly bindings = new Map<string, unknown>();
  private readonly declared = new Map<AnyNode, Map<boolean, string>>();
  private readonly repeated = new Set<AnyNode>();
  private names = 0;

  constructor(private readonly context: InitialiserContext) {}

  expressionFor(origin: Origin, use: Use): string {
    const members = origin.path.map((key) => `[${JSON.stringify(key)}]`).join('');
    if (use.isEager) checkRepeatable(origin, use.site);
    if (origin.kind === 'global')
      return (
        origin.name +
        origin.path.map((key) => (/^[a-z_$][\w$]*$/i.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`)).join('')
      );
    if (origin.kind === 'module') return this.bind(this.imported(origin));
    const live = origin.variable && !use.isRoot ? this.context.liveValue(origin.variable) : undefined;
    const isClass = origin.kind === 'value' && /^Class/.test(origin.node.type);
    if (origin.kind === 'value' && !isClass)
      return (live && isPlainData(live.value, 0) ? this.bind(live.value) : this.declare(origin, use)) + members;
    const isReassigned = origin.variable?.references.some((reference) => reference.isWrite() && !reference.init);
    const user = use.site?.script.parentOf(use.site.node);
    const isCalled =
      (user?.type === 'CallExpression' || user?.type === 'NewExpression') && user.callee === use.site?.node;
    if (live && !(use.isEager && (isReassigned || isCalled))) return this.bind(live.value) + members;
    const name = origin.variable ? `\`${origin.variable.name}\`` : 'a value';
    throw new NotRepeatable(`it needs ${name}, which is ${isClass ? 'a class' : 'not a constant with an initialiser'}`);
  }

  private imported(origin: Extract<Origin, { kind: 'module' }>): unknown {
    const { module, path } = origin;
    const inner = path[0] === 'default' ? path.slice(1) : path;
    if (module.kind === 'json') return follow(module.read(), inner);
    if (module.kind === 'builtin') return new ModuleMember([['builtin', module.name], inner]);
    const member = memberOf(origin);
    if (member) return new ModuleMember(this.context.referenceTo(member));
    throw new NotRepeatable('it needs the whole of one of your modules');
  }

  private bind(value: unknown): string {
    const name = this.newName();
    this.bindings.set(name, value);
    return name;
  }

  private newName(): string {
    if (this.names < NAMES_MAX) return `ǃ${this.names++}`;
    throw new NotRepeatable(`it takes over ${NAMES_MAX} names to make`);
  }

  /** A function is declared apart for its eager uses, whose calls must all be checked. */
  private declare(origin: Value, use: Use): string {
    const { script, node } = origin;
    const isEager = !isFunctionNode(node) || use.isEager;
    const names = getOrCreate(this.declared, node, () => new Map<boolean, string>());
    const known = names.get(isEager);
    if (known !== undefined) return known;
    const name = this.newName();
    names.set(isEager, name);
    const text = this.rewritten(script, node, isEager);
    // A `var`, because a compiled enum names itself in its initialiser.
    this.statements.push(`var ${name} = (${text});`);
    for (const each of this.scriptsThatMayChange(origin)) this.repeatChanges(origin, each);
    return name;
  }

  /** The text of `node`, with each name from outside it replaced by one of ours. */
  private rewritten(script: ParsedScript, node: AnyNode, isEager: boolean): string {
    const waits = script.nodes.some(
      (each) =>
        each.type === 'AwaitExpression' &&
        isWithin(each, node) &&
        script.functionAround(each) === script.functionAround(node),
    );
    const isOuterThis = (each: AnyNode): boolean =>
      each.type === 'ThisExpression' &&
      isWithin(each, node) &&
      !script.ancestorsOf(each).some((outer) => /^(Function|Class)/.test(outer.type) && isWithin(outer, node));
    if (script.nodes.some(isOuterThis)) throw new NotRepeatable('its initialiser uses `this`');
    if (waits) throw new NotRepeatable('its initialiser awaits something');
    const edits = script.outerNamesIn(node).map((identifier): Edit => {
      const [place, origin] = this.widened(script, identifier);
      const parent = script.parentOf(place);
      const isExport =
        script.textOf(identifier) === 'exports' && parent.type === 'AssignmentExpression' && parent.left === place;
      const use = { isEager: isEager && !isCalledLater(script, place, node, origin), site: { script, node: place } };
      const text = isExport ? '({}).export' : this.expressionFor(origin, use);
      const key = parent.type === 'Property' && parent.shorthand ? `${identifier.name}: ` : '';
      return { start: place.start - node.start, end: place.end - node.start, text: key + text };
    });
    return applyEdits(script.textOf(node), edits);
  }

  /** A module's exports are no value by themselves, so the members that follow its name are taken with it. */
  private widened(script: ParsedScript, node: AnyNode): [AnyNode, Origin] {
    const origin = originOf(script, node);
    const parent = script.parentOf(node);
    const key = parent.type === 'MemberExpression' && parent.object === node ? staticKey(parent) : undefined;
    const isModule =
      origin.kind === 'module' && origin.path.length === 0 && (origin.module.kind === 'script' || key === 'default');
    return key !== undefined && (isModule || script.textOf(node) === 'exports')
      ? [parent, originOf(script, parent)]
      : [node, origin];
  }

  /** Its own, the one that uses it, and any other that names it. */
  private scriptsThatMayChange({ script, node, variable }: Value): Set<ParsedScript> {
    const name = script.functionAround(node) || isFunctionNode(node) ? undefined : variable?.name;
    const others =
      name === undefined || !/export/.test(script.source)
        ? []
        : programScripts().filter(({ source }) => source.includes(name));
    return new Set([script, this.context.script, ...others.flatMap((other) => other.parsed() ?? [])]);
  }

  private repeatChanges(origin: Value, script: ParsedScript): void {
    const isIt = (node: AnyNode): boolean => {
      const found = originOf(script, node);
      return found.kind === 'value' && found.node === origin.node;
    };
    const body = script === origin.script ? script.functionAround(origin.node) : undefined;
    for (const change of changesIn(script)) {
      const { node } = change;
      if (script === origin.script && isWithin(node, origin.node)) continue;
      if (!alters(script, change, isIt, 0) || timingOf(script, node, this.context.now) === 'to come') continue;
      if (isInOperator(script, node) || this.context.travels(script, node)) continue;
      const statement = statementIn(script, node, body, origin.node);
      if (!statement) throw new NotRepeatable('a function changes it', script.positionOf(node));
      if (this.repeated.has(statement)) continue;
      this.repeated.add(statement);
      const text = this.rewritten(script, statement, true);
      this.statements.push(`${text};`);
    }
  }
}

/** Whether a change is made to the value that `isIt` recognises, directly or by a function that is given the value. */
function alters(script: ParsedScript, change: Change, isIt: (node: AnyNode) => boolean, depth: number): boolean {
  const isItOrInIt = (node: AnyNode): boolean =>
    isIt(node) || (node.type === 'MemberExpression' && isItOrInIt(node.object));
  if (change.kind === 'assignment') return isItOrInIt(change.owner);
  const { callee, arguments: args } = change.node;
  const method =
    callee.type === 'MemberExpression' && isItOrInIt(callee.object) ? (staticKey(callee) ?? '') : undefined;
  if (!change.isDiscarded) return COLLECTION_CHANGE.test(method ?? '');
  if (method !== undefined) {
    // A call whose result is not used is there for its effect. An arrow function's body may be there for either.
    const isStatement = !change.isChained && !isFunctionNode(script.parentOf(change.node));
    return (
      CONFIGURING_NAME.test(method) || COLLECTION_CHANGE.test(method) || (isStatement && !ACTION_NAME.test(method))
    );
  }
  const position = args.findIndex((argument) => isIt(argument.type === 'LogicalExpression' ? argument.left : argument));
  if (position < 0 || change.isChained) return false;
  const called = originOf(script, callee);
  if (called.kind === 'module')
    return (
      called.module.kind === 'package' &&
      !/^(expect|assert|log|parse|safeParse|validate|is)/.test(called.path.at(-1) ?? '')
    );
  if (called.kind !== 'value' || !isFunctionNode(called.node) || depth === 3) return false;
  const parameter = called.node.params[position] as AnyNode | undefined;
  const variable = parameter && called.script.variableOf(parameter);
  const isParameter = (node: AnyNode): boolean => variable !== undefined && called.script.variableOf(node) === variable;
  return changesIn(called.script).some(
    (inner) => isWithin(inner.node, called.node) && alters(called.script, inner, isParameter, depth + 1),
  );
}

/** The statement of `body` that runs `node` when it is reached. Undefined if `node` runs only when something calls it. */
function statementIn(
  script: ParsedScript,
  node: AnyNode,
  body: AnyNode | undefined,
  declaration: AnyNode,
): AnyNode | undefined {
  const shared = new Set<AnyNode>(script.ancestorsOf(declaration).filter(({ type }) => type === 'BlockStatement'));
  let statement: AnyNode | undefined;
  for (const outer of script.ancestorsOf(node)) {
    if (outer === body || shared.has(outer) || outer.type === 'Program') break;
    if (isFunctionNode(outer) && !callsAtOnce(script, outer)) return undefined;
    if (/Statement$/.test(outer.type)) statement = outer;
  }
  return statement;
}

function callsAtOnce(script: ParsedScript, fn: AnyNode): boolean {
  const call = script.parentOf(fn);
  if (call.type !== 'CallExpression') return false;
  return (
    call.callee === fn ||
    (call.callee.type === 'MemberExpression' && CALLS_BACK_AT_ONCE.test(staticKey(call.callee) ?? ''))
  );
}

/** Whether `place` is, or is in, a function that is handed to a package's value to keep, as a schema's refinement is. */
function isCalledLater(script: ParsedScript, place: AnyNode, root: AnyNode, origin: Origin): boolean {
  const namesFunction = origin.kind === 'value' && origin.path.length === 0 && isFunctionNode(origin.node);
  const functions = script
    .ancestorsOf(place)
    .filter((outer) => isFunctionNode(outer) && outer !== root && isWithin(outer, root));
  return [...(namesFunction ? [place] : []), ...functions].some((fn) => {
    const call = script.ancestorsOf(fn).find(({ type }) => !/^(Property|(Object|Array)Expression)$/.test(type));
    if (
      (call?.type !== 'CallExpression' && call?.type !== 'NewExpression') ||
      isWithin(fn, call.callee) ||
      callsAtOnce(script, fn)
    )
      return false;
    const callee = originOf(script, call.callee);
    return callee.kind === 'module' || (callee.kind === 'value' && !isFunctionNode(callee.node));
  });
}

function isPlainData(value: unknown, depth: number): boolean {
  if (!isObjectLike(value)) return true;
  if (depth > 32 || typeof value === 'function') return false;
  if (value instanceof Date || value instanceof RegExp || ArrayBuffer.isView(value)) return true;
  const isPlain =
    Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
  const parts: unknown[] | undefined =
    value instanceof Map || value instanceof Set ? [...value] : isPlain ? Object.values(value) : undefined;
  return parts?.every((part) => isPlainData(part, depth + 1)) ?? false;
}
