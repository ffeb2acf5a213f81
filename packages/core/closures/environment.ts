/** Which of the driver's environment variables go with a function. */
import type { AnyNode } from 'acorn';
import { accessAt, type Site } from './access.js';
import type { FunctionAnalysis } from './analysis.js';
import type { Environment } from './format.js';
import type { CapturedVariable } from './hazards/variables.js';
import type { Position } from './inspector.js';
import { isUsersCode } from './locations.js';
import { isNamespace, isObjectLike } from './modules.js';
import { staticKey, walk } from './syntax.js';
import type { Usage } from './usage.js';

/** What a closure's functions read from `process.env`. */
class EnvironmentReads {
  readonly names = new Set<string>();
  /** The fixed starts of names that are put together at run time. */
  readonly prefixes = new Set<string>();
  /** Whether the whole object is passed on, and whether a name is worked out at run time. */
  escapes = false;
  isComputed = false;

  /** Notes the uses of one variable, whose value is `value`. */
  note(usage: Usage, value: unknown): void {
    for (const start of usage.sites) {
      const { keys, site, isWritten } = accessAt(start);
      let depth = 0;
      let reached: unknown = value;
      while (!isEnvironment(reached) && depth < keys.length) reached = stepTowardsEnvironment(reached, keys[depth++]);
      if (!isEnvironment(reached) || isWritten) continue;
      const key = keys[depth];
      if (key !== undefined && !(key in Object.prototype)) this.names.add(key);
      else if (depth < keys.length) this.noteComputed(start[start.length - 2 - depth]);
      else this.noteWhole(site);
    }
  }

  private noteComputed(member: AnyNode): void {
    const key = member.type === 'MemberExpression' ? member.property : member;
    const start =
      key.type === 'TemplateLiteral'
        ? key.quasis[0].value.cooked
        : key.type === 'BinaryExpression' && key.left.type === 'Literal'
          ? key.left.value
          : '';
    if (start) this.prefixes.add(String(start));
    else this.escapes = this.isComputed = true;
  }

  private noteWhole(site: Site): void {
    const user = site[site.length - 2];
    // After `const env = process.env`, any member that the function reads may be a variable.
    if (user.type === 'VariableDeclarator' && user.id.type === 'Identifier') {
      const alias = user.id.name;
      walk(site[0], (node) => {
        const name =
          node.type === 'MemberExpression' && node.object.type === 'Identifier' && node.object.name === alias
            ? staticKey(node)
            : undefined;
        return (name !== undefined && this.names.add(name), true);
      });
    }
    const pattern =
      user.type === 'VariableDeclarator' ? user.id : user.type === 'AssignmentPattern' ? user.left : undefined;
    const names =
      pattern?.type === 'ObjectPattern'
        ? pattern.properties.map((each) => (each.type === 'Property' ? staticKey(each) : undefined))
        : [undefined];
    for (const name of names) {
      if (name === undefined) this.escapes = true;
      else this.names.add(name);
    }
  }
}

export function isEnvironment(value: unknown): boolean {
  return value === process.env;
}

/** It reads no getter but a module's, so it runs none of the user's code. */
function stepTowardsEnvironment(owner: unknown, key: string | undefined): unknown {
  if (!isObjectLike(owner) || (key !== 'env' && key !== 'default' && key !== 'process')) return undefined;
  return owner === globalThis || isNamespace(owner)
    ? Reflect.get(owner, key)
    : Object.getOwnPropertyDescriptor(owner, key)?.value;
}

/** They hold the cluster's secret, or say how to start this process. */
const WITHHELD = /^(FIRESTEEL_(SECRET|SUBMITTED_CONF|INSIDE_DRIVER|TLS_KEY)\w*|NODE_OPTIONS|NODE_CHANNEL_FD)$/;

export interface EnvironmentPolicy {
  /** What `spark.executorEnv.*` sets, which stands. */
  readonly fixed: Readonly<Record<string, string>>;
  /** Whether executors start with the driver's environment, as local ones do. */
  readonly isInherited: boolean;
  /** Whether a value holds the cluster's secret, whatever its name. */
  isSecret(value: string): boolean;
}

function isWithheld(name: string, policy: EnvironmentPolicy): boolean {
  return WITHHELD.test(name) || policy.isSecret(process.env[name] ?? '');
}

/** The driver's values of those of `names` that may travel. One that is not set is there with no value. */
export function environmentOf(names: Iterable<string>, policy: EnvironmentPolicy): Environment {
  const allowed = [...new Set(names)].filter((name) => !isWithheld(name, policy) && !Object.hasOwn(policy.fixed, name));
  return allowed.sort().map((name) => [name, process.env[name]]);
}

/** The variables that a closure reads. What cannot be supplied is added to `hazards`. */
export function environmentFor(
  closure: {
    readonly variables: readonly CapturedVariable[];
    readonly functions: readonly { readonly analysis: FunctionAnalysis }[];
  },
  policy: EnvironmentPolicy,
  hazards: [Position, string][],
): Environment | undefined {
  const names: string[] = [];
  for (const { usage, value, position } of closure.variables) {
    const reads = readsOf(usage, value);
    if (!reads) continue;
    // A name that is passed to a helper, as in `setting('PORT')`, is somewhere in the closure.
    const isMentioned = (name: string): boolean =>
      closure.functions.some(({ analysis }) => analysis.strings.has(name)) ||
      closure.variables.some((variable) => mentions(variable.value, name));
    const guessed = Object.keys(process.env).filter(
      (name) => [...reads.prefixes].some((prefix) => name.startsWith(prefix)) || (reads.escapes && isMentioned(name)),
    );
    names.push(...reads.names, ...guessed);
    if (!isUsersCode(position.url)) continue;
    for (const name of [...reads.names].filter((each) => each in process.env && isWithheld(each, policy)))
      hazards.push([
        position,
        `reads \`process.env.${name}\`, which is never sent to executors. Pass what it needs in another variable.`,
      ]);
    if (reads.isComputed && guessed.length === 0 && !policy.isInherited)
      hazards.push([
        position,
        "reads `process.env` by a name that it works out, and will get the executor's. Name the variable, or set spark.executorEnv.NAME.",
      ]);
  }
  return names.length > 0 ? environmentOf(names, policy) : undefined;
}

function readsOf(usage: Usage, value: unknown): EnvironmentReads | undefined {
  // The object itself is copied.
  if (!isObjectLike(value) || isEnvironment(value)) return undefined;
  const reads = new EnvironmentReads();
  reads.note(usage, value);
  return reads.names.size > 0 || reads.prefixes.size > 0 || reads.escapes ? reads : undefined;
}

function mentions(value: unknown, name: string): boolean {
  if (!isObjectLike(value) || ArrayBuffer.isView(value)) return value === name;
  if (Array.isArray(value)) return value.includes(name);
  return (
    Object.getPrototypeOf(value) === Object.prototype &&
    Object.values(Object.getOwnPropertyDescriptors(value)).some((member) => member.value === name)
  );
}

/** What stands for `process.env` where a function has captured the object itself. */
export function environmentCopy(policy: EnvironmentPolicy): Record<string, string | undefined> {
  return { ...Object.fromEntries(environmentOf(Object.keys(process.env), policy)), ...policy.fixed };
}
