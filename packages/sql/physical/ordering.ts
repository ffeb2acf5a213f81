/** Sorting, and taking the first rows. */
import { sliceStart } from '../../core/collections.js';
import { toSql, type Attribute, type SortKey } from '../expressions/expression.js';
import type { Plan, PlanOf } from '../plan/logical.js';
import { bytesSql } from '../sql-text.js';
import { BINARY, isFloating, widthOf } from '../types/data-type.js';
import { blocksFor, broadcasted, gathered, Shuffle } from './exchanges.js';
import { extended, selectSql, toRows, type Fragment } from './fragment.js';
import type { Planner } from './planner.js';

const SAMPLES_PER_BLOCK = 100;

/** A limit up to this is taken through the driver, which can stop before it has read every partition. */
const SMALL_LIMIT = 10_000;

/** Past this many rows, keeping the best of each partition saves little over sorting. */
const TOP_ROWS_MAX = 1_000_000;

function direction({ descending, nullsFirst }: SortKey): string {
  return `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

function titleOf(keys: readonly SortKey[]): string {
  return `[${keys.map((key) => `${key.attribute.name} ${direction(key)}`).join(', ')}]`;
}

function sorted(child: Fragment, keys: readonly SortKey[], limit?: number): Fragment {
  // DuckDB reads a key back from its sortable form, in which -0 is 0, unless it is computed.
  const computed = ({ attribute }: SortKey): string => `${toSql(attribute)}${isFloating(attribute.type) ? ' + 0' : ''}`;
  const order = keys.map((key) => `${computed(key)} ${direction(key)}`).join(', ');
  const [title, tail] = limit === undefined ? ['Sort', ''] : [`Top ${limit}`, ` LIMIT ${limit}`];
  const sql = (from: string): string => `${selectSql(child.columns, from)} ORDER BY ${order}${tail}`;
  return extended(child, `${title} ${titleOf(keys)}`, child.columns, sql);
}

function planUnsorted(
  planner: Planner,
  { child, keys }: PlanOf<'sort'>,
  needed: ReadonlySet<Attribute>,
): Promise<Fragment> {
  return planner.plan(child, new Set([...needed, ...keys.map(({ attribute }) => attribute)]));
}

export async function planSort(
  planner: Planner,
  plan: PlanOf<'sort'>,
  needed: ReadonlySet<Attribute>,
): Promise<Fragment> {
  const { keys } = plan;
  const child = await planUnsorted(planner, plan, needed);
  if (!plan.isGlobal || child.partitions === 1) return sorted(child, keys);
  // Bytes that compare as the keys do, whatever their types. Without the last, short keys would give a number.
  const sortKey = `create_sort_key(${keys.map((key) => `${toSql(key.attribute)}, '${direction(key)}'`).join(', ')}, '', 'ASC NULLS LAST')`;
  const wanted = blocksFor(planner, [child]);
  const bounds = planner.isDry ? [] : await sampleBounds(planner, child, sortKey, wanted);
  const keyed: Fragment = {
    ...child,
    sql: (...args) => selectSql(child.columns, child.sql(...args), [`${sortKey} AS sort_key`]),
  };
  const blocks = planner.isDry ? wanted : bounds.length + 1;
  const routing = { title: `range ${titleOf(keys)}`, blocks, sql: searchSql(bounds, 0, bounds.length) };
  return sorted((await new Shuffle(planner, keyed, routing).measure()).readMerged(), keys);
}

async function sampleBounds({ sc, job }: Planner, child: Fragment, sortKey: string, blocks: number): Promise<Buffer[]> {
  if (blocks === 1) return [];
  const rows = Math.ceil((SAMPLES_PER_BLOCK * blocks) / child.partitions);
  const sample = extended(
    child,
    '',
    child.columns,
    (sql) => `FROM (${sql}) USING SAMPLE reservoir(${rows} ROWS) REPEATABLE (1)`,
  );
  const { node } = toRows({ sc, job }, sample, [{ name: 'key', type: BINARY }], [sortKey], true);
  const keys = (await sc.engine.collect<[Buffer]>(node, job)).map(([key]) => key).sort((a, b) => a.compare(b));
  const bounds = Array.from(
    { length: keys.length && blocks - 1 },
    (_, index) => keys[sliceStart(keys.length, blocks, index + 1)],
  );
  return bounds.filter((bound, index) => index === 0 || !bound.equals(bounds[index - 1]));
}

/** A binary search for a row's block, which is from `low` to `high`. */
function searchSql(bounds: readonly Buffer[], low: number, high: number): string {
  if (low === high) return String(low);
  const middle = (low + high) >> 1;
  return `CASE WHEN sort_key < ${bytesSql(bounds[middle])} THEN ${searchSql(bounds, low, middle)} ELSE ${searchSql(bounds, middle + 1, high)} END`;
}

export async function planLimit(
  planner: Planner,
  { child, count }: PlanOf<'limit'>,
  needed: ReadonlySet<Attribute>,
): Promise<Fragment> {
  if (child.kind === 'extend' || child.kind === 'udf') {
    const earlier: Plan = { kind: 'limit', child: child.child, count };
    return planner.plan({ ...child, child: earlier }, needed);
  }
  const capped = (fragment: Fragment): Fragment => {
    const bytes = count * widthOf(fragment.columns) * fragment.partitions;
    return fragment.isSizeKnown && fragment.bytes < bytes ? fragment : { ...fragment, bytes, isSizeKnown: true };
  };
  if (child.kind === 'sort' && child.isGlobal && count <= TOP_ROWS_MAX) {
    const best = capped(sorted(await planUnsorted(planner, child, needed), child.keys, count));
    return best.partitions === 1 ? best : capped(sorted(gathered(planner, best), child.keys, count));
  }
  const limited = (fragment: Fragment): Fragment =>
    capped(
      extended(
        fragment,
        `Limit ${count}`,
        fragment.columns,
        (sql) => `${selectSql(fragment.columns, sql)} LIMIT ${count}`,
      ),
    );
  const each = limited(await planner.plan(child, needed));
  if (each.partitions === 1) return each;
  return limited(count <= SMALL_LIMIT ? await broadcasted(planner, each, 'Collect', count) : gathered(planner, each));
}
