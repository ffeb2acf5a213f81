/** A matrix's plan in words. */
import { formatBytes, plural } from '../../core/text.js';
import { formatBlockSize, formatSize } from '../shape.js';
import { isCached, type Placed } from './placed.js';
import type { Delivery } from './estimate.js';
import type { Plan } from './planner.js';

const DEPTH_MAX = 20;

const DELIVERIES: Record<Delivery, string> = {
  shuffled: 'shuffled',
  broadcast: 'broadcast',
  inPlace: 'read where it is',
  gathered: "read from one executor's cache",
};

/** A line for each matrix, with those that it is made from below it. */
export function explain(root: Placed): string[] {
  const seen = new Set<Placed>();
  const linesOf = (matrix: Placed, depth: number): string[] => {
    const { name, shape, rdd, inputs, plan, isReordered } = matrix;
    const heading =
      `${name}: ${formatSize(shape)} in blocks of ${formatBlockSize(shape)}, ` +
      `${plural(rdd.getNumPartitions(), 'partition')}${isCached(matrix) ? ', cached' : ''}`;
    if (inputs.length > 0 && seen.has(matrix)) return [`${heading} (as above)`];
    if (inputs.length > 0 && depth === DEPTH_MAX) return [`${heading} (from earlier steps)`];
    seen.add(matrix);
    const notes = [
      ...(isReordered ? ['order: the products of this chain are regrouped, which takes fewer operations'] : []),
      ...(plan ? explainPlan(plan) : []),
    ];
    return [
      heading,
      ...notes.map((note) => `| ${note}`),
      ...inputs.flatMap((input) => linesOf(input, depth + 1)).map((line) => `  ${line}`),
    ];
  };
  return linesOf(root, 0);
}

function explainPlan(plan: Plan): string[] {
  const { strategy, isAskedFor, left, right, tasks, splits, shuffleBytes, broadcastBytes, candidates } = plan;
  const { cores, executors } = plan.resources;
  const why = isAskedFor
    ? 'as asked'
    : `the quickest by estimate on ${plural(cores, 'core')} of ${plural(executors, 'executor')}`;
  const estimates = candidates.map(
    ({ strategy, obstacle, seconds }) => `${strategy} ${obstacle ?? `${Number(seconds.toPrecision(2))} s`}`,
  );
  return [
    `strategy: ${strategy}, ${why}`,
    `left side ${DELIVERIES[left]}, right side ${DELIVERIES[right]}${plan.fitsCache ? '' : '; what does not fit in the cache is read from disk'}`,
    `${plural(tasks, 'task')}${splits > 1 ? `, ${splits} along the inner index` : ''}; ` +
      `at most ${formatBytes(shuffleBytes)} shuffled and ${formatBytes(broadcastBytes)} broadcast`,
    `estimates: ${estimates.join('; ')}`,
  ];
}
