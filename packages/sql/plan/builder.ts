/** Adds to a plan the steps that expressions need. */
import { FiresteelError } from '../../core/errors.js';
import {
  attributesOf,
  isCall,
  newAttribute,
  rewrite,
  toText,
  type Attribute,
  type Expression,
  type Step,
} from '../expressions/expression.js';
import type { Plan } from './logical.js';
import type { NamedColumn } from './scope.js';

export class PlanBuilder {
  /** Columns that wait to be added in one step. */
  private pending = new Map<Attribute, Expression>();
  private readonly lifted = new Map<Step, Attribute>();
  private rowId: Attribute | undefined;

  constructor(private base: Plan) {}

  get plan(): Plan {
    if (this.pending.size > 0) this.base = { kind: 'extend', child: this.base, columns: this.pending };
    this.pending = new Map();
    return this.base;
  }

  /** An expression that DuckDB can compute from its row, once `plan` has run. */
  scalar(expression: Expression): Expression {
    return rewrite(expression, (part) => {
      if (part.kind === 'attribute' || part.kind === 'call') return undefined;
      if (part.kind !== 'aggregate') return this.lifted.get(part) ?? this.lift(part);
      throw new FiresteelError(
        `The aggregate ${toText(part)} cannot be used here. Compute it with agg() and give it a name with alias().`,
      );
    });
  }

  attribute(given: Expression, name = toText(given)): Attribute {
    const expression = this.scalar(given);
    if (expression.kind === 'attribute') return expression;
    // The columns of one step cannot use one another.
    if ([...attributesOf([expression])].some((used) => this.pending.has(used))) this.base = this.plan;
    const attribute = newAttribute(
      name,
      expression.type,
      expression.kind === 'call' ? expression.categories : undefined,
    );
    this.pending.set(attribute, expression);
    return attribute;
  }

  /** The elements of an array get columns too, so that a later step which wants only those never builds it. */
  column(name: string, expression: Expression): NamedColumn {
    if (!isCall(expression, 'array') || expression.args.length === 0) {
      return { name, attribute: this.attribute(expression, name) };
    }
    const args = expression.args.map((element, index) => this.attribute(element, `${name}[${index}]`));
    const elements = { ...expression, args };
    return { name, attribute: this.attribute(elements, name), elements };
  }

  private lift(step: Step): Attribute {
    if (step.kind === 'rowId' && this.rowId) return this.rowId;
    const column = newAttribute(toText(step), step.type);
    const args = step.args.map((arg) => this.attribute(arg));
    const child = this.plan;
    if (step.kind === 'udf') this.base = { kind: 'udf', child, column, fn: step.fn, args };
    else if (step.kind === 'explode') this.base = { kind: 'explode', child, column, array: args[0] };
    else this.base = { kind: 'rowId', child, column: (this.rowId = column) };
    this.lifted.set(step, column);
    return column;
  }
}
