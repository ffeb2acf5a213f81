/** Every application setting. `submit --help` and docs/settings.md are made from this. */
import * as z from 'zod';
import { CORES_MAX, PARTITIONS_MAX } from '../limits.js';
import { choice, decimal, duration, field, flag, integer, list, size, text } from './fields.js';
import { MASTER_FORMS, parseMasterUrl } from './master-url.js';
import { monitoringSettings } from './monitoring.js';
import { help, optional, setting, type SettingHelp } from './setting.js';
import { sqlSettings } from './sql.js';
import { KIB, MIB } from './units.js';

export interface Pool {
  readonly weight: number;
  readonly minShare: number;
}

const pools = field('a list such as etl:2,reports:1:4 (name:weight:minShare)', (value) => {
  const matches = list.parse(value).map((pool) => /^([^:]+):([1-9]\d*)(?::(\d+))?$/.exec(pool));
  if (!matches.every((match) => match !== null)) return undefined;
  return new Map<string, Pool>(
    matches.map(([, name, weight, min]) => [name, { weight: Number(weight), minShare: Number(min ?? 0) }]),
  );
});

export const settingsSchema = z.object({
  'spark.master': setting(field(MASTER_FORMS, parseMasterUrl), 'local[*]', 'Where the application runs.'),
  'spark.app.name': optional(text, "the program's file name", 'The name shown in logs and by the master.'),
  'spark.files': setting(list, '', 'Files copied to every executor, separated by commas.'),
  'spark.local.dir': optional(text, "the system's temporary folder", 'Scratch space of the local modes.'),
  'spark.log.level': setting(choice('debug', 'info', 'warn', 'error', 'off'), 'warn', 'What the driver logs.'),

  'spark.driver.memory': optional(size('m', 64 * MIB), "Node's own limit", 'Memory of the driver, under submit.'),
  'spark.driver.maxResultSize': setting(
    size('b'),
    '1g',
    'Most that one action may return, encoded. 0 lifts the limit.',
  ),
  'spark.executor.memory': optional(size('m', 64 * MIB), '1g a core, or what is free', 'Memory of each executor.'),
  'spark.executor.cores': optional(integer(1, CORES_MAX), "all of a worker's", 'Task threads of each executor.'),
  'spark.executor.instances': optional(integer(1, 100_000), 'no limit', 'Most executors to take on a cluster.'),
  'spark.cores.max': optional(integer(1, 1_000_000), 'no limit', 'Most cores to take on a cluster.'),
  'spark.memory.fraction': setting(decimal(0, 1), '0.6', "Share of an executor's memory for caches and operators."),
  'spark.memory.storageFraction': setting(decimal(0, 1), '0.5', 'Share of that for caches. Tasks split the rest.'),

  'spark.default.parallelism': optional(
    integer(1, PARTITIONS_MAX),
    'the cores granted',
    'Partitions, where none are asked for.',
  ),
  'spark.files.maxPartitionBytes': setting(size('b', 1), '32m', 'Largest split of an input file.'),
  'spark.broadcast.blockSize': setting(size('k', KIB, 64 * MIB), '4m', 'Size of the pieces of a broadcast.'),
  'spark.reducer.maxSizeInFlight': setting(size('m', KIB), '48m', 'Shuffle data that a task asks for at once.'),
  'spark.shuffle.compress': optional(
    flag,
    'when executors span machines',
    'Compress shuffle data with LZ4 where that shrinks it.',
  ),

  'firesteel.shuffle.inlineSize': setting(
    size('b', 0, 64 * KIB),
    '2k',
    "A map task's output up to this size goes through the driver, not a file.",
  ),
  'spark.scheduler.mode': setting(choice('FIFO', 'FAIR'), 'FIFO', 'How jobs of one application share its cores.'),
  'firesteel.scheduler.pools': setting(pools, '', 'FAIR pools, as name:weight:minShare. Others have weight 1.'),
  'spark.locality.wait': setting(duration('ms'), '3s', 'How long a task waits for the executor that holds its data.'),
  'spark.task.maxFailures': optional(
    integer(1, 1000),
    '4, or 1 under local[N]',
    'Failures of one task that fail its job.',
  ),
  'spark.stage.maxConsecutiveAttempts': setting(
    integer(1, 1000),
    '4',
    "Losses of a stage's input, with no progress between, that fail its job.",
  ),
  'spark.excludeOnFailure.enabled': setting(flag, 'true', 'Rest a worker whose failed tasks succeed elsewhere.'),
  'spark.excludeOnFailure.timeout': setting(duration('ms'), '1m', 'How long such a worker rests.'),
  'spark.speculation': setting(flag, 'false', 'Run a second copy of slow tasks.'),
  'spark.speculation.quantile': setting(decimal(0, 1), '0.75', 'Share of a stage that must finish first.'),
  'spark.speculation.multiplier': setting(decimal(1, 1000), '1.5', 'How many times the median counts as slow.'),

  'spark.network.timeout': setting(duration('s', 500), '10s', 'Silence after which a peer counts as dead.'),
  'firesteel.master.connectTimeout': setting(
    duration('s', 100),
    '3s',
    'How long to try to reach the master at the start.',
  ),
  'firesteel.driver.alwaysRelay': setting(flag, 'false', 'Reach workers through the master without trying them first.'),
  'firesteel.secretFile': optional(
    text,
    'FIRESTEEL_SECRET or FIRESTEEL_SECRET_FILE',
    "A file that holds the cluster's secret.",
  ),
  'firesteel.tls.ca': optional(
    text,
    'FIRESTEEL_TLS_CA',
    "Turns TLS on: the PEM file of the authority behind the daemons' certificates.",
  ),
  'firesteel.tls.serverName': optional(
    text,
    'FIRESTEEL_TLS_SERVER_NAME',
    'The name that every certificate has, in place of its address.',
  ),
  'firesteel.scheduler.resourceTimeout': setting(
    duration('s', 100),
    '10m',
    'How long a job waits with no executor before it fails.',
  ),
  'spark.graphx.pregel.checkpointInterval': setting(
    integer(-1, 1_000_000),
    '100',
    'Rounds between checkpoints of a graph algorithm, once there is a checkpoint folder. -1 means never.',
  ),
  ...sqlSettings,
  ...monitoringSettings,
});

export type Settings = Readonly<z.output<typeof settingsSchema>>;

export function describeSettings(): SettingHelp[] {
  return Object.entries(settingsSchema.shape).map(([key, schema]) => ({
    key,
    ...(help.get(schema) as Omit<SettingHelp, 'key'>),
  }));
}
