/** The signatures of the public methods of RDDs, contexts and shared variables. Some end in PySpark's extra arguments. */
import type { BaseContext } from '../context.js';
import type { Kind, Signature } from './calls.js';
import {
  ACTION,
  actionOptions,
  anRdd,
  any,
  callback,
  flag,
  hintOrThis,
  IGNORED,
  kind,
  label,
  number,
  numbers,
  options,
  path,
  perPartition,
  perRecord,
  seed,
} from './kinds.js';
import type { RDD } from './rdd.js';

const func = kind('a function', (value) => typeof value === 'function');
const keyFunction: Kind = (value, call, name) => func(value, call, name) ?? callback(1)(value, call, name);
const ofValue = callback(1, 'For the key too, use map on the pairs.');
const folding = callback(2);
const ordering = kind('a key function or a comparator', (value) => value === null || typeof value === 'function');

const PER_RECORD = { f: perRecord, 'preservesPartitioning?': hintOrThis };
const PARTITIONING = { 'partitioning?': any, 'partitionFunc?': keyFunction };
const WITH_OTHER = { other: any, 'partitioning?': any };
const SAVE = { path, 'options?': options };
const UNPERSIST = { 'blocking?': any, ...IGNORED };
const BY_FRACTIONS = {
  withReplacement: flag,
  fractions: kind('a Map or an object with a fraction for each key', (value) => Object(value) === value),
  'seed?': seed,
};

export const RDD_SIGNATURES: { readonly [Name in keyof RDD<unknown>]?: Signature } = {
  setName: { name: any, ...IGNORED },
  getNumPartitions: IGNORED,
  toDebugString: IGNORED,
  cache: IGNORED,
  persist: { 'level?': any, ...IGNORED },
  unpersist: UNPERSIST,
  getStorageLevel: IGNORED,
  checkpoint: IGNORED,
  localCheckpoint: IGNORED,
  isCheckpointed: IGNORED,
  isLocallyCheckpointed: IGNORED,
  getCheckpointFile: IGNORED,

  map: PER_RECORD,
  flatMap: PER_RECORD,
  filter: PER_RECORD,
  mapAsync: { f: perRecord, 'concurrency?': any },
  mapPartitions: { f: perPartition(1), 'preservesPartitioning?': flag },
  mapPartitionsWithIndex: { f: perPartition(2), 'preservesPartitioning?': flag },
  glom: {},
  keyBy: { f: perRecord },
  pipe: {
    command: kind('a string or an array of them', (value) => Symbol.iterator in Object(value)),
    'env?': kind('an object of variables', (value) => typeof value === 'object' && !Array.isArray(value)),
    'checkCode?': flag,
  },
  sample: { withReplacement: flag, fraction: any, 'seed?': seed },
  randomSplit: {
    weights: kind('an array of numbers', (value) => Array.isArray(value) && value.every((n) => typeof n === 'number')),
    'seed?': seed,
  },
  union: { other: any, '...others': any },
  cartesian: { other: any },
  coalesce: { numPartitions: any, 'shuffle?': flag },
  repartition: { numPartitions: any },
  distinct: { 'numPartitions?': kind('a number', (value) => value === null || typeof value === 'number') },
  groupBy: { f: perRecord, ...PARTITIONING },
  sortBy: { f: any, 'ascending?': any, 'numPartitions?': any },
  intersection: WITH_OTHER,
  subtract: WITH_OTHER,
  zip: { other: any },
  zipPartitions: { other: any, '...othersAndFunction': any },
  zipWithIndex: {},
  zipWithUniqueId: {},

  collect: ACTION,
  toLocalIterator: {
    'options?': (value, call, name) => (typeof value === 'boolean' ? undefined : actionOptions(value, call, name)),
  },
  count: ACTION,
  countByValue: ACTION,
  countApproxDistinct: { 'relativeSD?': any, ...ACTION },
  foreach: { f: perRecord, ...ACTION },
  foreachPartition: { f: perPartition(1), ...ACTION },
  reduce: { f: func, 'start?': any, ...ACTION },
  treeReduce: { f: folding, 'depth?': any, ...ACTION },
  fold: { zero: any, f: folding, ...ACTION },
  aggregate: { zero: any, add: folding, merge: folding, ...ACTION },
  treeAggregate: { zero: any, add: folding, merge: folding, 'depth?': any, ...ACTION },
  take: { count: any, ...ACTION },
  first: ACTION,
  isEmpty: ACTION,
  top: { count: any, 'ordering?': ordering, ...ACTION },
  takeOrdered: { count: any, 'ordering?': ordering, ...ACTION },
  min: { 'ordering?': ordering, ...ACTION },
  max: { 'ordering?': ordering, ...ACTION },
  takeSample: { withReplacement: flag, count: any, 'seed?': seed, ...ACTION },
  saveAsTextFile: SAVE,
  saveAsJsonLines: SAVE,
  saveAsObjectFile: SAVE,

  keys: {},
  values: {},
  mapValues: { f: ofValue },
  flatMapValues: { f: ofValue },
  partitionBy: { partitioning: any, 'partitionFunc?': keyFunction },
  combineByKey: { create: ofValue, add: folding, merge: folding, ...PARTITIONING },
  reduceByKey: { f: folding, ...PARTITIONING },
  aggregateByKey: { zero: any, add: folding, merge: folding, ...PARTITIONING },
  foldByKey: { zero: any, f: folding, ...PARTITIONING },
  groupByKey: PARTITIONING,
  cogroup: { '...othersAndPartitioning': any },
  join: WITH_OTHER,
  leftOuterJoin: WITH_OTHER,
  rightOuterJoin: WITH_OTHER,
  fullOuterJoin: WITH_OTHER,
  subtractByKey: WITH_OTHER,
  broadcastJoin: { small: any },
  broadcastLeftOuterJoin: { small: any },
  sortByKey: { 'ascending?': any, 'numPartitions?': any, 'keyFunc?': func },
  repartitionAndSortWithinPartitions: {
    'partitioning?': any,
    'partitionFunc?': (value, call, name) => (typeof value === 'function' ? keyFunction : flag)(value, call, name),
    'ascending?': flag,
    'keyFunc?': func,
  },
  filterByRange: { lower: any, upper: any },
  sampleByKey: BY_FRACTIONS,
  sampleByKeyExact: BY_FRACTIONS,
  countApproxDistinctByKey: { 'relativeSD?': any, 'partitioning?': any },
  countByKey: ACTION,
  reduceByKeyLocally: { f: folding, ...ACTION },
  collectAsMap: ACTION,
  lookup: { key: any, ...ACTION },

  stats: ACTION,
  sum: ACTION,
  mean: ACTION,
  variance: ACTION,
  stdev: ACTION,
  popVariance: ACTION,
  popStdev: ACTION,
  sampleVariance: ACTION,
  sampleStdev: ACTION,
  histogram: {
    buckets: (value, ...rest) => (typeof value === 'number' ? undefined : numbers(value, ...rest)),
    ...ACTION,
  },
};

const FROM_RECORDS = { records: any, 'numSlices?': any };
const READ = { paths: any, 'options?': any };
const READ_TEXT = { ...READ, 'useUnicode?': kind('true', (value) => value === true) };
const NAMED = { 'name?': kind('a name, as a string', (value) => value === null || typeof value === 'string') };
/** These are often given to `then` or to an event as they are, and no argument could change what they do. */
const HANDLER = { '...ignored': any };

export const CONTEXT_SIGNATURES: { readonly [Name in keyof BaseContext]?: Signature } = {
  parallelize: FROM_RECORDS,
  makeRDD: FROM_RECORDS,
  range: { start: any, 'end?': any, 'step?': any, 'numSlices?': any },
  emptyRDD: {},
  union: { rdds: any, '...others': any },
  textFile: READ_TEXT,
  wholeTextFiles: READ_TEXT,
  binaryFiles: READ,
  binaryRecords: { paths: any, recordLength: any, 'options?': any },
  jsonLines: READ,
  objectFile: READ,
  broadcast: { value: any, ...IGNORED },
  setUp: { fn: func, ...IGNORED },
  perThread: { create: func, 'close?': func },
  accumulator: {
    'initial?': any,
    'nameOrOptions?': kind(
      'a name or { merge, add, name }',
      (value) => typeof value === 'string' || (typeof value === 'object' && value !== null),
    ),
  },
  longAccumulator: NAMED,
  doubleAccumulator: NAMED,
  collectionAccumulator: NAMED,
  addFile: { path, 'recursive?': (value, ...rest) => (typeof value === 'number' ? undefined : flag(value, ...rest)) },
  listFiles: IGNORED,
  setCheckpointDir: { path, ...IGNORED },
  getCheckpointDir: IGNORED,
  getPersistentRDDs: IGNORED,
  runJob: {
    rdd: anRdd,
    f: perPartition(1),
    'partitions?': numbers,
    ...ACTION,
  },

  getConf: {},
  setLogLevel: { level: any, ...IGNORED },
  addListener: { listener: func },
  setLocalProperty: { key: label, 'value?': any, ...IGNORED },
  getLocalProperty: { key: label },
  setJobGroup: { groupId: label, 'description?': label, 'interruptOnCancel?': flag },
  clearJobGroup: HANDLER,
  setJobDescription: { 'description?': label, ...IGNORED },
  addJobTag: { tag: label },
  removeJobTag: { tag: label },
  getJobTags: IGNORED,
  clearJobTags: HANDLER,
  cancelJobGroup: { groupId: label, ...HANDLER },
  cancelJobsWithTag: { tag: label, ...HANDLER },
  cancelJob: { jobId: number, ...HANDLER },
  cancelAllJobs: HANDLER,
  stop: HANDLER,
};

export const BROADCAST_SIGNATURES = { unpersist: UNPERSIST, destroy: UNPERSIST };

export const ACCUMULATOR_SIGNATURES = { add: { 'value?': any }, reset: {} };
