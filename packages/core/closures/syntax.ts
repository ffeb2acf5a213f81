/** Parsing and editing the text of one function. */
import {
  parse,
  type AnyNode,
  type AssignmentProperty,
  type MemberExpression,
  type Options,
  type Property,
  type Program,
} from 'acorn';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Edit extends Span {
  readonly text: string;
}

const OPTIONS: Options = {
  ecmaVersion: 'latest',
  ranges: true,
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
  checkPrivateFields: false,
};

export interface ParsedFunction {
  readonly program: Program;
  /** The function or class. */
  readonly root: AnyNode;
  /** A method's name, which is not part of its function. */
  readonly key?: AnyNode;
  /** How far positions in the tree are ahead of positions in the source. */
  readonly offset: number;
}

/** Tries the text as an expression, as a method, and as a #private method. */
export function parseFunction(source: string): ParsedFunction | undefined {
  for (const [open, close] of [
    ['(', '\n)'],
    ['({', '\n})'],
    ['(class{', '\n})'],
  ]) {
    let program: Program;
    try {
      program = parse(open + source + close, OPTIONS);
    } catch {
      continue;
    }
    const [statement] = program.body;
    if (statement.type !== 'ExpressionStatement') continue;
    const { expression } = statement;
    if (open === '(') return { program, root: expression, offset: 1 };
    const member =
      expression.type === 'ObjectExpression'
        ? expression.properties[0]
        : (expression as AnyNode & { body: Program }).body.body[0];
    const { key, value } = member as unknown as { key: AnyNode; value: AnyNode };
    return { program, root: value, key, offset: open.length };
  }
  return undefined;
}

/** Visits nodes from the top. `enter` gets the path, innermost last, and returns false to skip the children. */
export function walk(
  node: AnyNode,
  enter: (node: AnyNode, ancestors: AnyNode[]) => boolean,
  ancestors: AnyNode[] = [],
): void {
  if (!enter(node, ancestors)) return;
  ancestors.push(node);
  for (const child of Object.values(node).flat() as unknown[]) {
    if (typeof child === 'object' && child !== null && 'type' in child) walk(child as AnyNode, enter, ancestors);
  }
  ancestors.pop();
}

export function isFunctionNode(node: AnyNode): node is Extract<AnyNode, { params: unknown }> {
  return 'params' in node;
}

/** The name of a member or a property, unless it is computed at run time. A #private one keeps its sign. */
export function staticKey(node: MemberExpression | Property | AssignmentProperty): string | undefined {
  const key = node.type === 'MemberExpression' ? node.property : node.key;
  if (key.type === 'PrivateIdentifier') return `#${key.name}`;
  if (key.type === 'Literal') return String(key.value);
  return !node.computed && key.type === 'Identifier' ? key.name : undefined;
}

/** `text` in place of a span, padded so that all that follows keeps its line and column. */
export function overwrite(source: string, { start, end }: Span, text: string): Edit {
  const blank = source.slice(start, end).replace(/[^\n]/g, ' ');
  return { start, end, text: text + blank.replace(new RegExp(`^ {0,${text.length}}`), '') };
}

export function applyEdits(source: string, edits: readonly Edit[]): string {
  let result = '';
  let copied = 0;
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start)) {
    result += source.slice(copied, start) + text;
    copied = end;
  }
  return result + source.slice(copied);
}
