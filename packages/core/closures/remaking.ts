/** Decides, when a closure holds something that cannot be copied, which variable to make again from its initialiser. */
import type { AnyNode } from 'acorn';
import type { Unencodable } from '../codec/graph-format.js';
import { isOwnCode } from '../installation.js';
import { NotRepeatable } from './effects.js';
import type { Reference } from './format.js';
import { initialiserOf, type InitialiserContext } from './initialiser.js';
import { internalsOf, scriptAt, urlOfFunction, visibleVariables, type AnyFunction } from './inspector.js';
import { isUsersCode, urlOf } from './locations.js';
import { follow, isObjectLike } from './modules.js';
import type { Member } from './packages/statements.js';
import { formatPosition, usersFrames } from './positions.js';
import { isWithin, originOf, originOfVariable, type Origin } from './program/origins.js';
import type { ParsedScript } from './program/parsed-script.js';
import { programScriptOf } from './program/scripts.js';

export interface Remake {
  readonly value: object;
  readonly make: () => unknown;
}

interface Candidate {
  readonly name: string;
  readonly value: unknown;
  readonly origin: Origin;
  readonly script: ParsedScript;
  readonly liveValue: InitialiserContext['liveValue'];
}

/** Otherwise it returns why not, as a sentence, or '' if there was no initialiser to try. */
export function findRemake({ trail }: Unencodable, referenceTo: (member: Member) => Reference): Remake | string {
  const now = usersFrames();
  const functions = trail.flatMap(({ value }) => placeOf(value) ?? []);
  const travels = (script: ParsedScript, node: AnyNode): boolean =>
    functions.some((fn) => fn.script === script && isWithin(node, fn.node));
  let reason = '';
  for (const { name, value, origin, script, liveValue } of candidatesAlong(trail)) {
    if (!isObjectLike(value) || origin.kind === 'unknown') continue;
    try {
      return { value, make: initialiserOf(origin, { script, now, liveValue, travels, referenceTo }) };
    } catch (error) {
      if (!(error instanceof NotRepeatable)) throw error;
      const place = error.position ? ` (${formatPosition(error.position)})` : '';
      reason ||= `\`${name}\` cannot be made again on executors either, because ${error.message}${place}.`;
    }
  }
  return reason;
}

function* candidatesAlong(trail: Unencodable['trail']): Generator<Candidate> {
  yield* variablesAlong(trail);
  yield* givenDirectly(trail);
}

function placeOf(fn: unknown): { script: ParsedScript; node: AnyNode } | undefined {
  const internals = typeof fn === 'function' ? internalsOf(fn as AnyFunction) : undefined;
  if (internals?.kind !== 'source' || !isUsersCode(internals.script.url)) return undefined;
  const script = programScriptOf(internals.script).parsed();
  const node = script?.functionAt(internals.position);
  return script && node && { script, node };
}

/** The variables of the user's functions that lead to the failure, nearest first. */
function variablesAlong(trail: Unencodable['trail']): Candidate[] {
  return trail
    .flatMap(({ edge }, step): Candidate[] => {
      const name = typeof edge === 'string' && edge.startsWith(' > ') ? edge.slice(3) : undefined;
      const place = name === undefined ? undefined : placeOf(trail[step - 1].value);
      if (name === undefined || !place) return [];
      const { script, node } = place;
      const variable = script.variableAt(node, name);
      const visible = visibleVariables(trail[step - 1].value);
      const member = trail[step + 1]?.edge;
      const whole = variable && originOfVariable(script, variable);
      const isExports = name === 'exports' || (whole?.kind === 'module' && whole.path.length === 0);
      const isClass = whole?.kind === 'value' && /^Class/.test(whole.node.type);
      const path = (isExports || isClass) && typeof member === 'string' ? [member] : [];
      const use = script.outerNamesIn(node).find((identifier) => identifier.name === name);
      if (!use) return [];
      const liveValue: Candidate['liveValue'] = (other) =>
        script.variableAt(node, other.name) === other && other.name in visible
          ? { value: visible[other.name] }
          : undefined;
      return [
        {
          name: path[0] ?? name,
          value: follow(visible[name], path),
          origin: originOf(script, use, path),
          script,
          liveValue,
        },
      ];
    })
    .reverse();
}

/** For `rdd.filter(validate)`, where no function names the value: the argument at the user's line. */
function givenDirectly(trail: Unencodable['trail']): Candidate[] {
  // The method may have put it into a function of its own.
  const { value } = trail.find((step) => !isOwnCode(urlOfFunction(step.value))) ?? {};
  if (isUsersCode(urlOfFunction(value))) return [];
  const [site] = usersFrames();
  const known = site && scriptAt(urlOf(site.url));
  const script = known && programScriptOf(known).parsed();
  if (!script) return [];
  const offset = script.offsetOf(site);
  const call = script.nodes.findLast(
    (node) => node.type === 'CallExpression' && node.start <= offset && offset <= node.callee.end,
  );
  if (call?.type !== 'CallExpression') return [];
  if (typeof value !== 'function' && !script.textOf(call.callee).endsWith('.broadcast')) return [];
  const candidates = call.arguments.filter(({ type }) => !/Literal|Function|Object/.test(type));
  if (candidates.length !== 1 || call.arguments.some(({ type }) => /Function/.test(type))) return [];
  const [argument] = candidates;
  return [
    {
      name: script.textOf(argument).slice(0, 60),
      value,
      origin: originOf(script, argument),
      script,
      liveValue: () => undefined,
    },
  ];
}
