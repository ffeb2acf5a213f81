/** Reads a function's text: which outer variables it names, and what must change for it to be compiled alone. */
import { isBuiltin } from 'node:module';
import type { AnyNode, Class, PrivateIdentifier } from 'acorn';
import { analyze } from 'eslint-scope';
import type * as ESTree from 'estree';
import { Unencodable } from '../codec/graph-format.js';
import { BoundedCache, getOrCreate } from '../collections.js';
import { BASE_CLASS, LEXICAL_THIS, privateKeyName } from './format.js';
import type { AnyFunction } from './inspector.js';
import {
  applyEdits,
  isFunctionNode,
  overwrite,
  parseFunction,
  walk,
  type Edit,
  type ParsedFunction,
  type Span,
} from './syntax.js';
import { Usage } from './usage.js';

/** What vitest turns `import()` into. */
const VITE_IMPORT = '__vite_ssr_dynamic_import__';

const analyses = new BoundedCache<string, FunctionAnalysis>(5000);

export function sourceOf(fn: AnyFunction): string {
  return Function.prototype.toString.call(fn);
}

export function analyse(fn: AnyFunction): FunctionAnalysis {
  const source = sourceOf(fn);
  return getOrCreate(analyses, source, () => {
    const parsed = parseFunction(source);
    if (parsed) return new FunctionAnalysis(source, parsed);
    throw new Unencodable('a function whose source cannot be parsed', 'Wrap what it does in an arrow function.');
  });
}

export class FunctionAnalysis {
  /** Outer variables by name. An arrow's `this` is the variable `LEXICAL_THIS`. */
  readonly variables = new Map<string, Usage>();
  /** How an ordinary function or method uses its own `this`. */
  readonly ownThis = new Usage();
  readonly privateNames = new Set<string>();
  /** The parameters that are plain names. */
  readonly parameters: (string | undefined)[];
  /** Its string literals, any of which may name an environment variable. */
  readonly strings = new Set<string>();
  readonly isClass: boolean;
  readonly isMethod: boolean;
  /** The offset in the source that V8 reports as the function's position. */
  readonly anchor: number;
  /** Why the function cannot be compiled away from where it was written. */
  obstacle?: [what: string, remedy: string];
  usesThis = false;

  /** Parts that ran when a class was defined. Their results travel as values, so they must not run again. */
  private readonly removals: Edit[] = [];
  private readonly rewrites: Edit[] = [];
  private readonly removed = new Set<AnyNode>();
  private readonly outerNames = new Map<unknown, boolean>();
  private readonly root: AnyNode;
  private readonly offset: number;

  constructor(
    private readonly source: string,
    { program, root, key, offset }: ParsedFunction,
  ) {
    this.root = root;
    this.offset = offset;
    this.isClass = root.type === 'ClassExpression';
    this.parameters = isFunctionNode(root)
      ? root.params.map((each) => (each.type === 'Identifier' ? each.name : undefined))
      : [];
    this.isMethod = key !== undefined;
    this.anchor = this.findAnchor();
    const scopes = analyze(program as ESTree.Program, { ecmaVersion: 2025, ignoreEval: true, impliedStrict: true });
    for (const reference of scopes.globalScope?.through ?? []) {
      this.outerNames.set(reference.identifier, reference.isWrite());
    }
    // A computed or private name means nothing away from its object.
    if (key && (key.type !== 'Identifier' || this.outerNames.has(key)))
      this.removals.push(overwrite(source, this.span(key), '0'));
    if (root.type === 'ClassExpression') this.removeDefinitionTimeCode(root);
    walk(root, (node, ancestors) => !this.removed.has(node) && (this.visit(node, ancestors), true));
  }

  /** Whether the text that travels defines `member`, which otherwise has to travel by itself. */
  defines(member: AnyFunction): boolean {
    return this.isClass && applyEdits(this.source, this.removals).includes(sourceOf(member));
  }

  /** The text to compile. Each of `cells` is a variable that now lives in the property `v` of a shared object. */
  rewritten(cells: readonly string[]): string {
    const cellEdits = cells.flatMap((name) =>
      (this.variables.get(name)?.places ?? []).map(({ start, end, isShorthand }) => ({
        start,
        end,
        text: isShorthand ? `${name}: ${name}.v` : `${name}.v`,
      })),
    );
    return applyEdits(this.source, [...this.removals, ...this.rewrites, ...cellEdits]);
  }

  private span({ start, end }: Span): Span {
    return { start: start - this.offset, end: end - this.offset };
  }

  private findAnchor(): number {
    const { root } = this;
    if (root.type === 'FunctionExpression') return this.source.indexOf('(', this.span(root).start);
    if (root.type !== 'ClassExpression') return 0;
    const constructor = root.body.body.find(
      (member) => member.type === 'MethodDefinition' && member.kind === 'constructor',
    );
    return constructor?.type === 'MethodDefinition' ? this.span(constructor.value).start : 0;
  }

  private removeDefinitionTimeCode(definition: Class): void {
    const remove = (node: AnyNode, text: string): void => {
      this.removed.add(node);
      this.removals.push(overwrite(this.source, this.span(node), text));
    };
    if (definition.superClass) remove(definition.superClass, BASE_CLASS);
    for (const member of definition.body.body) {
      const isField = member.type === 'PropertyDefinition';
      if (member.type === 'StaticBlock' || (isField && member.static)) {
        remove(member, ';');
      } else if (
        member.computed &&
        !/^Symbol\.\w+$/.test(this.source.slice(this.span(member.key).start, this.span(member.key).end))
      ) {
        if (!isField) remove(member, ';');
        else this.obstacle = ['a class with a computed field name', 'Set that field in the constructor.'];
      }
    }
  }

  private visit(node: AnyNode, ancestors: AnyNode[]): void {
    if (node.type === 'Identifier' && this.outerNames.has(node)) {
      this.visitOuterName(node, ancestors);
    } else if (node.type === 'Literal' && typeof node.value === 'string') {
      this.strings.add(node.value);
    } else if (node.type === 'PrivateIdentifier') {
      this.visitPrivateName(node, ancestors[ancestors.length - 1]);
    } else if (node.type === 'ThisExpression' && this.bindsToRoot(node, ancestors)) {
      this.usesThis = true;
      if (this.root.type !== 'ArrowFunctionExpression') return this.ownThis.note(node, ancestors);
      getOrCreate(this.variables, LEXICAL_THIS, () => new Usage()).note(node, ancestors);
      this.rewrites.push({ ...this.span(node), text: LEXICAL_THIS });
    } else if (node.type === 'Super' && !this.isClass && this.bindsToRoot(node, ancestors)) {
      this.ownThis.escape();
      this.obstacle = ['a function that uses `super` outside its class', 'Call a method of `this` that does it.'];
    } else if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      this.obstacle = ['a function that uses `import.meta`', 'Copy what it needs into a const outside the function.'];
    } else if (node.type === 'ImportExpression') {
      this.checkImport(node.source);
    } else if (
      node.type === 'CallExpression' &&
      node.callee.type === 'Identifier' &&
      node.callee.name === VITE_IMPORT
    ) {
      this.removed.add(node.callee);
      this.rewrites.push(overwrite(this.source, this.span(node.callee), 'import'));
      this.checkImport(node.arguments[0]);
    }
  }

  /** Executors have Node's own modules, but only the packages that the driver has loaded. */
  private checkImport(specifier: AnyNode): void {
    if (specifier.type !== 'Literal' || isBuiltin(String(specifier.value))) return;
    this.obstacle = [`a function that calls import(${specifier.raw})`, 'Import it at the top of the file.'];
  }

  private visitOuterName(node: AnyNode & { name: string }, ancestors: AnyNode[]): void {
    if (node.name === 'arguments') {
      this.obstacle = ['an arrow function that uses `arguments`', 'Copy them into a const outside the function.'];
    }
    const usage = getOrCreate(this.variables, node.name, () => new Usage());
    usage.note(node, ancestors);
    usage.isAssigned ||= this.outerNames.get(node) === true;
    const place = this.span(node);
    const isShorthand = ancestors
      .slice(-2)
      .some((outer) => outer.type === 'Property' && outer.shorthand && outer.start === node.start);
    if (!usage.places.some(({ start }) => start === place.start)) usage.places.push({ ...place, isShorthand });
  }

  private visitPrivateName(node: PrivateIdentifier, parent: AnyNode): void {
    this.privateNames.add(node.name);
    const key = privateKeyName(node.name);
    const { start, end } = this.span(node);
    if (parent.type === 'BinaryExpression') {
      this.rewrites.push({ start, end, text: key });
    } else if (parent.type !== 'MemberExpression') {
      // The semicolon keeps a field that has none from taking the bracket as an index.
      this.rewrites.push({ start, end, text: `${parent.start === node.start ? ';' : ''}[${key}]` });
    } else {
      this.rewrites.push({
        start: parent.optional ? start : this.source.lastIndexOf('.', start),
        end,
        text: `[${key}]`,
      });
    }
  }

  /** Whether `this` at `node` is the root's own, or for an arrow the one around it. */
  private bindsToRoot(node: AnyNode, ancestors: readonly AnyNode[]): boolean {
    if (this.isClass) return false;
    return !ancestors.some(
      (outer, depth) =>
        (depth > 0 && (outer.type === 'FunctionExpression' || outer.type === 'FunctionDeclaration')) ||
        outer.type === 'StaticBlock' ||
        (outer.type === 'PropertyDefinition' && outer.value && outer.value.start <= node.start),
    );
  }
}
