/** How a function uses one outer variable, which decides how much of its value has to travel. */
import type { AnyNode, MemberExpression } from 'acorn';
import { isWriteTarget, type Site } from './access.js';
import type { Span } from './syntax.js';

/** Methods of the built-in collections that neither change the collection nor hand it to other code. */
const READING_METHODS = new Set(['at', 'get', 'has', 'includes', 'indexOf', 'lastIndexOf', 'join']);

export class Usage {
  /** The members that are read by name, and whether each is called as a method. Undefined after any other use. */
  members: Map<string, boolean> | undefined = new Map();
  /** Whether every use only looks inside the value, as `table[i]` and `names.has(x)` do. */
  onlyLooksUp = true;
  isAssigned = false;
  /** The members that are compared by identity, with '' for the value itself. */
  readonly compared = new Set<string>();
  /** Every use, for those who want to know more. */
  readonly sites: Site[] = [];
  readonly places: (Span & { isShorthand: boolean })[] = [];

  /** Notes one use: `node` is the identifier or `this`, and `ancestors` its path, innermost last. */
  note(node: AnyNode, ancestors: readonly AnyNode[]): void {
    this.sites.push([...ancestors, node]);
    const parent = ancestors[ancestors.length - 1];
    if (isComparedByIdentity(node, parent)) this.compared.add('');
    if (parent.type === 'VariableDeclarator' && parent.init === node) return this.noteDestructuring(parent.id);
    if (parent.type !== 'MemberExpression' || parent.object !== node) return this.escape();
    const [use, user] = outsideChain(parent, ancestors);
    if (isWriteTarget(use, user, ancestors)) return this.escape();
    const name = memberName(parent);
    const isCalled =
      (user.type === 'CallExpression' && user.callee === use) ||
      (user.type === 'TaggedTemplateExpression' && user.tag === use);
    if (isCalled && !READING_METHODS.has(name ?? '')) this.onlyLooksUp = false;
    if (name !== undefined && isComparedByIdentity(use, user)) this.compared.add(name);
    if (name === 'buffer') this.onlyLooksUp = false;
    if (name === undefined) this.members = undefined;
    else this.members?.set(name, isCalled || this.members.get(name) === true);
  }

  /** The value is changed or passed on, so nothing is known about what happens to it. */
  escape(): void {
    this.members = undefined;
    this.onlyLooksUp = false;
  }

  private noteDestructuring(pattern: AnyNode): void {
    if (pattern.type !== 'ObjectPattern') return this.escape();
    this.onlyLooksUp = false;
    for (const property of pattern.properties) {
      if (property.type !== 'Property' || property.computed || property.key.type !== 'Identifier') return this.escape();
      this.members?.set(property.key.name, this.members.get(property.key.name) === true);
    }
  }
}

function isComparedByIdentity(use: AnyNode, user: AnyNode): boolean {
  if (user.type === 'SwitchCase') return true;
  if (user.type !== 'BinaryExpression' || !/^[!=]==?$/.test(user.operator)) return false;
  const other = user.left === use ? user.right : user.left;
  // Transpilers write `undefined` as `void 0`.
  return (
    other.type !== 'Literal' &&
    other.type !== 'UnaryExpression' &&
    !(other.type === 'Identifier' && other.name === 'undefined')
  );
}

function outsideChain(member: AnyNode, ancestors: readonly AnyNode[]): [use: AnyNode, user: AnyNode] {
  const user = ancestors[ancestors.length - 2];
  return user.type === 'ChainExpression' ? [user, ancestors[ancestors.length - 3]] : [member, user];
}

function memberName({ property, computed }: MemberExpression): string | undefined {
  if (property.type === 'PrivateIdentifier') return `#${property.name}`;
  return !computed && property.type === 'Identifier' ? property.name : undefined;
}
