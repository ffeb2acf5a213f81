/** Computed columns. Only those that something later uses are computed. */
import { attributesOf, toSql, toText, type Attribute, type Expression } from '../expressions/expression.js';
import { extended, once, selectSql, type Fragment } from './fragment.js';

/** Columns that are added together. A later step may use those of an earlier one. */
export type Step = ReadonlyMap<Attribute, Expression>;

/** What is needed before each step, and last, after all of them. */
export function neededAlong(steps: readonly Step[], needed: ReadonlySet<Attribute>): ReadonlySet<Attribute>[] {
  const sets = [needed];
  for (const step of steps.toReversed()) {
    const [later] = sets;
    const used = [...step].flatMap(([column, value]) => (later.has(column) ? [value] : []));
    sets.unshift(new Set([...later, ...attributesOf(used)]));
  }
  return sets;
}

export function withSteps(input: Fragment, steps: readonly Step[], needed: ReadonlySet<Attribute>): Fragment {
  const along = neededAlong(steps, needed);
  return steps.reduce((child, step, index) => {
    const added = [...step].filter(([column]) => along[index + 1].has(column));
    if (added.length === 0) return child;
    const kept = child.columns.filter((column) => along[index + 1].has(column));
    const computed = once(() => added.map(([column, value]) => `${toSql(value)} AS ${toSql(column)}`));
    const texts = added.map(([{ name }, value]) => (toText(value) === name ? name : `${toText(value)} AS ${name}`));
    const columns = [...kept, ...added.map(([column]) => column)];
    return extended(child, `Project [${texts.join(', ')}]`, columns, (sql) => selectSql(kept, sql, computed()));
  }, input);
}
