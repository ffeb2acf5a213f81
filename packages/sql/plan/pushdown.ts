/** Moves filters towards the sources, so that less is shuffled. Within a task DuckDB moves them further. */
import {
  attributesOf,
  isCall,
  isSmallerThan,
  substitute,
  usesOnly,
  type Attribute,
  type Expression,
} from '../expressions/expression.js';
import { outputOf, type Plan, type PlanOf } from './logical.js';

/** A filter on a computed column takes a copy of its formula along, up to this size. */
const COPIED_PARTS_MAX = 200;

/** `plan`, filtered by `conditions`, with those and all of its own filters as early as they may be. */
export function pushFilters(plan: Plan, conditions: readonly Expression[] = []): Plan {
  switch (plan.kind) {
    case 'scan':
      return filtered({ ...plan, filters: conditions }, conditions);
    case 'filter':
      return pushFilters(plan.child, [...plan.conditions, ...conditions]);
    case 'join':
      return pushIntoJoin(plan, conditions);
    case 'union': {
      const branches = plan.branches.map(({ plan: branch, columns }) => {
        const own = new Map(plan.columns.map((column, index) => [column, columns[index]]));
        const renamed = conditions.map((condition) => substitute(condition, own));
        return { plan: pushFilters(branch, renamed), columns };
      });
      return { ...plan, branches };
    }
    default: {
      const moved = conditions.map((condition) => before(plan, condition));
      const child = pushFilters(
        plan.child,
        moved.filter((condition) => condition !== undefined),
      );
      return filtered(
        { ...plan, child },
        conditions.filter((_, index) => !moved[index]),
      );
    }
  }
}

/** What `condition` is before `step`, if it may go there. */
function before(step: Extract<Plan, { child: Plan }>, condition: Expression): Expression | undefined {
  const uses = (column: Attribute): boolean => attributesOf([condition]).has(column);
  switch (step.kind) {
    case 'limit':
    case 'rowId':
      return undefined;
    case 'aggregate':
      // With no keys there is a row even for no input.
      return step.keys.length > 0 && usesOnly(condition, new Set(step.keys)) ? condition : undefined;
    case 'extend': {
      const copy = substitute(condition, step.columns);
      return copy === condition || (!runsWithScan(step) && isSmallerThan(copy, COPIED_PARTS_MAX)) ? copy : undefined;
    }
    default:
      return 'column' in step && uses(step.column) ? undefined : condition;
  }
}

/** If so, there is no shuffle to get past, and a copy of a formula would only compute it twice. */
function runsWithScan(plan: Plan): boolean {
  return plan.kind === 'scan' || ((plan.kind === 'extend' || plan.kind === 'filter') && runsWithScan(plan.child));
}

function pushIntoJoin(join: PlanOf<'join'>, filters: readonly Expression[]): Plan {
  const { type } = join;
  const [leftColumns, rightColumns] = [outputOf(join.left), outputOf(join.right)];
  const [left, right, during, after]: Expression[][] = [[], [], [], []];
  // A side whose rows the join may replace with nulls must be filtered afterwards.
  for (const filter of filters) {
    if (type !== 'right' && type !== 'full' && usesOnly(filter, leftColumns)) left.push(filter);
    else if ((type === 'inner' || type === 'right') && usesOnly(filter, rightColumns)) right.push(filter);
    else (type === 'inner' ? during : after).push(filter);
  }
  // A side whose rows are kept when they match nothing must reach the join whole.
  for (const condition of join.conditions) {
    if (['inner', 'right', 'semi'].includes(type) && usesOnly(condition, leftColumns)) left.push(condition);
    else if (type !== 'right' && type !== 'full' && usesOnly(condition, rightColumns)) right.push(condition);
    else during.push(condition);
  }
  if (type === 'inner') {
    const carried = [carriedOver(left, during, rightColumns), carriedOver(right, during, leftColumns)];
    right.push(...carried[0]);
    left.push(...carried[1]);
  }
  const sides = { left: pushFilters(join.left, left), right: pushFilters(join.right, right) };
  return filtered({ ...join, ...sides, conditions: during }, after);
}

/** A comparison of a key with constants holds for the other side's key too. */
function carriedOver(
  filters: readonly Expression[],
  conditions: readonly Expression[],
  other: ReadonlySet<Attribute>,
): Expression[] {
  const partners = new Map<Attribute, Attribute>();
  for (const [a, b] of conditions.flatMap((condition) => (isCall(condition, '=') ? [condition.args] : []))) {
    if (a.kind !== 'attribute' || b.kind !== 'attribute' || other.has(a) === other.has(b)) continue;
    if (other.has(a)) partners.set(b, a);
    else partners.set(a, b);
  }
  const isPlain = (filter: Expression): boolean =>
    filter.kind === 'call' &&
    ['=', '<', '<=', '>', '>=', 'isin'].includes(filter.name) &&
    filter.args.every((arg) => (arg.kind === 'attribute' ? partners.has(arg) : attributesOf([arg]).size === 0));
  return filters.filter(isPlain).map((filter) => substitute(filter, partners));
}

function filtered(child: Plan, conditions: readonly Expression[]): Plan {
  return conditions.length > 0 ? { kind: 'filter', child, conditions } : child;
}
