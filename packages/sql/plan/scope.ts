/** The columns that a user can name at one step of a query. */
import { FiresteelError } from '../../core/errors.js';
import type { Attribute, Expression } from '../expressions/expression.js';
import { fieldOf } from '../expressions/nested.js';
import { folded, sameName, suggestion, unknownColumn, UnknownColumn } from '../names.js';
import { checkWidth } from '../types/widening.js';
import type { Recipe } from './recipe.js';

export interface NamedColumn {
  readonly name: string;
  /** What `alias` called its DataFrame. */
  readonly qualifier?: string;
  readonly attribute: Attribute;
  /** For an array that the query put together: the call that did, over columns that are still there to be used. */
  readonly elements?: Expression;
}

/** What an aggregate was computed from. */
export interface Grouping {
  readonly input: Scope;
  /** Each key, with the expression that it was. */
  readonly keys: ReadonlyMap<Attribute, Expression>;
}

export interface ScopeExtras {
  /** Set for the result of an aggregate. */
  readonly grouping?: Grouping;
  /** The keys of a join by name, which only `alias.name` can reach. */
  readonly hidden?: readonly NamedColumn[];
}

export class Scope {
  /** Set once the step has been resolved. */
  recipe: Recipe | undefined;
  private byName: Map<string, NamedColumn[]> | undefined;

  /** `earlier` are the scopes whose columns pass through this step, whether or not they can be seen. */
  constructor(
    readonly columns: readonly NamedColumn[],
    readonly earlier: readonly Scope[] = [],
    readonly extras: ScopeExtras = {},
  ) {
    checkWidth(columns.length);
  }

  /** Where the arguments of an aggregate are looked up. */
  get forAggregates(): Scope {
    return this;
  }

  /** A name as it stands, or else with its dots: `alias.column`, `column.field`. Backticks keep dots in a name. */
  resolve(name: string): Expression {
    return this.resolvePath(name).expression;
  }

  resolvePath(name: string): { expression: Expression; name: string; column?: NamedColumn } {
    const path = this.named(name).length > 0 ? [name] : pathOf(name);
    const qualified = path.length > 1 ? this.named(path[1], path[0]) : [];
    const column = this.only(qualified.length > 0 ? qualified : this.named(path[0]), name);
    const fields = path.slice(qualified.length > 0 ? 2 : 1);
    if (fields.length === 0) return { expression: column.elements ?? column.attribute, name: column.name, column };
    return { expression: fields.reduce<Expression>(fieldOf, column.attribute), name: fields[fields.length - 1] };
  }

  column(name: string): NamedColumn {
    return this.resolvePath(name).column ?? this.only([], name);
  }

  named(name: string, qualifier?: string): NamedColumn[] {
    if (!this.byName) {
      this.byName = new Map();
      for (const column of this.columns) {
        this.byName.set(folded(column.name), [...(this.byName.get(folded(column.name)) ?? []), column]);
      }
    }
    const matches = this.byName.get(folded(name)) ?? [];
    if (qualifier === undefined) return matches;
    const hidden = this.extras.hidden?.filter((column) => sameName(column.name, name)) ?? [];
    return [...matches, ...hidden].filter((column) => isQualified(column, qualifier));
  }

  /** What `qualifier.*` stands for: the columns of an alias or the fields of a struct. With none, all columns. */
  star(qualifier: string): readonly (NamedColumn | { name: string; expression: Expression })[] {
    if (qualifier === '') return this.columns;
    const columns = [...new Set([...(this.extras.hidden ?? []), ...this.columns])].filter((each) =>
      isQualified(each, qualifier),
    );
    if (columns.length > 0) return columns;
    const type = this.named(qualifier)[0]?.attribute.type;
    const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
    if (type?.kind === 'struct')
      return type.fields.map(({ name }) => this.resolvePath([qualifier, name].map(quoted).join('.')));
    const aliases = this.columns.flatMap((each) => each.qualifier ?? []);
    throw new FiresteelError(`There is no alias or struct "${qualifier}". ${suggestion(qualifier, aliases)}`);
  }

  /** The scope in which `df.col(name)` looks: the nearest one that `recipe` made, or that has its columns by name. */
  of(recipe: Recipe, name: string): Scope {
    for (let level: readonly Scope[] = [this]; level.length > 0; level = level.flatMap(({ earlier }) => earlier)) {
      const found = level.filter(
        (scope) => scope.recipe === recipe || (scope.earlier.length === 0 && scope.recipe?.comesFrom(recipe)),
      );
      if (found.length === 1) return found[0];
      if (found.length > 1) throw ambiguous(name);
    }
    throw new FiresteelError(`The column "${name}" belongs to a DataFrame that is no part of this one.`);
  }

  private only(matches: readonly NamedColumn[], name: string): NamedColumn {
    if (matches.some(({ attribute }) => attribute !== matches[0].attribute)) throw ambiguous(name);
    if (matches.length > 0) return matches[0];
    const spelling = (column: NamedColumn): string =>
      name.includes('.') && column.qualifier ? `${column.qualifier}.${column.name}` : column.name;
    throw unknownColumn(name, this.columns.map(spelling));
  }
}

/**
 * The scope of a filter or a sort. As in Spark, a name that `last` lacks is sought in the steps before it, as far as a
 * join or the input of an aggregate.
 */
export class LookingBack extends Scope {
  /** Set if one of those steps is an aggregate. */
  readonly grouping: Grouping | undefined;
  private readonly steps: Scope[];

  constructor(private readonly last: Scope) {
    super(last.columns);
    this.steps = [last];
    while (this.steps[0].earlier.length === 1) this.steps.unshift(this.steps[0].earlier[0]);
    this.grouping = this.steps[0].extras.grouping;
    this.steps = [...this.steps.reverse(), ...(this.grouping ? [this.grouping.input] : [])];
  }

  override get forAggregates(): Scope {
    return this.grouping?.input ?? this;
  }

  override resolvePath(name: string): ReturnType<Scope['resolvePath']> {
    for (const scope of this.steps) {
      try {
        return scope.resolvePath(name);
      } catch (error) {
        if (!(error instanceof UnknownColumn)) throw error;
      }
    }
    return this.last.resolvePath(name);
  }

  override of(recipe: Recipe, name: string): Scope {
    return this.last.of(recipe, name);
  }
}

function isQualified(column: NamedColumn, qualifier: string): boolean {
  return column.qualifier !== undefined && sameName(column.qualifier, qualifier);
}

function pathOf(name: string): string[] {
  const parts = name.match(/`(?:[^`]|``)*`|[^.]+/g) ?? [name];
  return parts.map((part) => (/^`.*`$/s.test(part) ? part.slice(1, -1).replaceAll('``', '`') : part));
}

function ambiguous(name: string): FiresteelError {
  return new FiresteelError(
    `"${name}" could mean more than one column. Name each side of the join with alias('a'), and write col('a.${name}').`,
  );
}
