/** Things that a function may do which mean something else on an executor than they do on the driver. */
import { LEXICAL_THIS } from './format.js';
import { sourceOfScript, type Position } from './inspector.js';
import { isObjectLike } from './modules.js';
import { isProgramGlobal } from './references.js';
import type { Usage } from './usage.js';

/** Each is the rest of a sentence that begins with the function. */
export function hazardOfCaptured(name: string, usage: Usage, value: unknown, position: Position): string | undefined {
  if (usage.isAssigned) {
    return (
      `assigns to \`${name}\`, a captured variable. Each task changes its own copy, and the driver never sees that. ` +
      'To count or gather across tasks, use an accumulator.'
    );
  }
  if (value === undefined && isDeclaredAfter(name, position)) {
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

export function hazardOfGlobal(name: string, usage: Usage): string | undefined {
  const members = [...(usage.members?.keys() ?? [])];
  const isGlobalObject = name === 'globalThis' || name === 'global';
  const member = members.find((each) =>
    isGlobalObject ? isProgramGlobal(each) : name === 'process' && each === 'argv',
  );
  return (
    member &&
    `reads \`${name}.${member}\`, and will get the executor's. Copy the driver's into a const outside the function.`
  );
}

/** The inspector shows a variable that is not initialised yet as undefined, so only the source can tell. */
function isDeclaredAfter(name: string, { url, line, column }: Position): boolean {
  const source = sourceOfScript(url);
  const declaration = new RegExp(
    `\\b(?:const|let|var|class)\\s+${name.replaceAll('$', '\\$')}\\s*(?:=|\\{|extends)`,
  ).exec(source);
  const before = source.slice(0, declaration?.index ?? 0).split('\n');
  return (before.length - 1 - line || before[before.length - 1].length - column) > 0;
}
