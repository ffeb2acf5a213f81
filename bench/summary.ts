/** The figures that stand for many workloads: the geometric mean of their ratios, and the worst. */
import { sum } from '../packages/core/collections.js';
import type { Row } from './row.js';
import { EVERYDAY, FLAT, MOVING_DATA } from './workloads.js';

const EVERYDAY_MEAN_MIN = 2;

/** `tasks` and `jobs` move no data, and their ratios would only flatter the mean. */
const GROUPS: Record<string, string[]> = {
  'everyday records': Object.keys(EVERYDAY),
  'flat records': Object.keys(FLAT),
  'all that move data': Object.keys(MOVING_DATA),
};

/** A line for each group of which at least two workloads ran against Scala Spark. */
export function summaryOf(rows: readonly Row[]): string[] {
  return Object.entries(GROUPS).flatMap(([group, names]) =>
    ['', ', 2 workers'].flatMap((suffix) => {
      const ratios = names.flatMap((name) => {
        const ratio = rows.find(
          ({ workload, subject }) => workload === name + suffix && subject === 'Scala Spark',
        )?.ratio;
        return ratio ? [{ name, value: ratio.value }] : [];
      });
      if (ratios.length < 2) return [];
      const mean = Math.exp(sum(ratios.map(({ value }) => Math.log(value))) / ratios.length);
      const worst = ratios.reduce((a, b) => (b.value < a.value ? b : a));
      const target = names === GROUPS['everyday records'] ? ` (target ${EVERYDAY_MEAN_MIN})` : '';
      return (
        `Scala Spark's time over Firesteel's, ${group}${suffix}, ${ratios.length} of ${names.length}: ` +
        `geometric mean ${mean.toFixed(2)}${target}, worst ${worst.value.toFixed(2)} (${worst.name})`
      );
    }),
  );
}
