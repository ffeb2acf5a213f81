/** The hazards that lie in a variable itself. Each is the rest of a sentence that begins with the function. */
import { LEXICAL_THIS } from '../format.js';
import { sourceOfScript, type Position, type Script } from '../inspector.js';
import { isObjectLike } from '../modules.js';
import { isProgramGlobal } from '../references.js';
import type { Usage } from '../usage.js';

/** One outer variable of one function in a closure. */
export interface CapturedVariable {
  readonly name: string;
  readonly usage: Usage;
  readonly value: unknown;
  /** It is one of the globals that executors have too, and so does not travel. */
  readonly isStandard: boolean;
  /** Of the function. */
  readonly script: Script;
  readonly position: Position;
}

export function hazardOfCaptured({ name, usage, value, script, position }: CapturedVariable): string | undefined {
  if (usage.isAssigned) {
    return (
      `assigns to \`${name}\`, a captured variable. Each task changes its own copy, and the driver never sees that. ` +
      'To count or gather across tasks, use an accumulator.'
    );
  }
  if (value === undefined && name !== LEXICAL_THIS && isDeclaredAfter(name, script, position)) {
    return `uses \`${name}\`, which is declared further down and is still undefined. Tasks see it as it is now, so set it first.`;
  }
  const memberOf = (member: string): unknown =>
    isObjectLike(value) ? Object.getOwnPropertyDescriptor(value, member)?.value : undefined;
  const compared = [...usage.compared].find((member) => isObjectLike(member === '' ? value : memberOf(member)));
  if (compared === undefined || name === LEXICAL_THIS) return undefined;
  return (
    `compares \`${compared === '' ? name : `${name}.${compared}`}\` by identity. Each transformation has its own copy of a ` +
    'captured object, so a record from another never equals it. Compare a field, or use a string or a symbol.'
  );
}

/** The globals that `sc.setUp` has made, which executors therefore have too. */
export const globalsOfSetUp: Set<string> = new Set();

export function hazardOfGlobal({ name, usage }: CapturedVariable): string | undefined {
  const members = [...(usage.members?.keys() ?? [])];
  const isGlobalObject = name === 'globalThis' || name === 'global';
  const member = members.find((each) =>
    isGlobalObject ? isProgramGlobal(each) && !globalsOfSetUp.has(each) : name === 'process' && each === 'argv',
  );
  return (
    member &&
    `reads \`${name}.${member}\`, and will get the executor's. Copy the driver's into a const outside the function.`
  );
}

/** The inspector shows a variable that is not initialised yet as undefined, so only the source can tell. */
function isDeclaredAfter(name: string, script: Script, { line, column }: Position): boolean {
  const source = sourceOfScript(script);
  const declaration = new RegExp(
    `\\b(?:const|let|var|class)\\s+${name.replaceAll('$', '\\$')}\\s*(?:=|\\{|extends)`,
  ).exec(source);
  const before = source.slice(0, declaration?.index ?? 0).split('\n');
  return (before.length - 1 - line || before[before.length - 1].length - column) > 0;
}
