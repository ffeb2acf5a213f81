/** The settings of DataFrames. */
import { decimal, field, flag, integer, size, type Field } from './fields.js';
import { optional, setting } from './setting.js';

/** -1 turns the rule off, as in Spark. */
function orOff(type: Field<number>, expected: string): Field<number> {
  return field(`${expected}, or -1 for never`, (text) => (text === '-1' ? -1 : type.safeParse(text).data));
}

const threshold = orOff(size('b', 0, 2 ** 28), 'a size of at most 256m, such as 10m');

export const sqlSettings = {
  'spark.sql.shuffle.partitions': optional(
    integer(1, 10_000),
    'from the cores and the size',
    'Partitions of a DataFrame shuffle, before small ones are merged.',
  ),
  'spark.sql.files.maxPartitionBytes': setting(size('b', 1), '128m', "Largest split of a DataFrame's files."),
  'spark.sql.autoBroadcastJoinThreshold': setting(threshold, '10m', 'Largest side of a join to broadcast. -1: none.'),
  'spark.sql.adaptive.enabled': setting(flag, 'true', 'Plan the rest of a query from the real sizes of its shuffles.'),
  'spark.sql.adaptive.autoBroadcastJoinThreshold': optional(
    threshold,
    'spark.sql.autoBroadcastJoinThreshold',
    'Largest measured side of a join to broadcast.',
  ),
  'spark.sql.adaptive.advisoryPartitionSizeInBytes': setting(
    size('b', 1),
    '64m',
    'What merged and split partitions aim at.',
  ),
  'spark.sql.adaptive.coalescePartitions.enabled': setting(flag, 'true', 'Merge small partitions after a shuffle.'),
  'spark.sql.adaptive.coalescePartitions.minPartitionSize': setting(
    size('b', 1),
    '1m',
    'Least that merging aims at, however many cores are idle.',
  ),
  'spark.sql.adaptive.coalescePartitions.parallelismFirst': setting(
    flag,
    'true',
    'Merge less where that keeps every core busy.',
  ),
  'spark.sql.adaptive.skewJoin.enabled': setting(flag, 'true', "Split a join's skewed partitions."),
  'spark.sql.adaptive.skewJoin.skewedPartitionFactor': setting(
    decimal(0, 1e6),
    '5',
    'A skewed partition is over this many times the median.',
  ),
  'spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes': setting(
    size('b'),
    '256m',
    'A skewed partition is over this size too.',
  ),
  'firesteel.sql.pairLoop.minMatches': setting(
    orOff(integer(0, 1e9), 'a whole number'),
    '16',
    'Matches per row from which a join and its aggregate run as one loop. -1: never.',
  ),
};
