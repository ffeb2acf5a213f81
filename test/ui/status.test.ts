import assert from 'node:assert';
import { MessageChannel } from 'node:worker_threads';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { emptyMetrics } from '../../packages/core/protocol.js';
import { layOutStages } from '../../packages/ui/pages/drawings/dag-layout.js';
import { FeedReader, FeedWriter } from '../../packages/ui/live/feed.js';
import { UsageSeries } from '../../packages/ui/status/processes.js';
import { timelineView } from '../../packages/ui/views/timeline.js';
import { overviewView, stageView } from '../../packages/ui/views/work.js';
import { upTo } from '../support/contexts.js';
import { rdd, Story } from './support/records.js';

const SEED = { seed: 9, numRuns: 50 };
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
const repeat = (count: number, task: object) => upTo(count).map(() => task);

function openFeed() {
  const { port1, port2 } = new MessageChannel();
  const isDue = new Int32Array(new SharedArrayBuffer(4));
  onTestFinished(() => port1.close());
  return [new FeedWriter({ port: port1, isDue }), new FeedReader({ port: port2, isDue })] as const;
}

test('the feed delivers every record once and in order, whenever it is read', () => {
  const task = { taskId: 2 ** 40, stageId: 1, partition: 2, attempt: 3, executorId: 'x', worker: 'w:1', time: 0.25 };
  const step = fc.oneof(
    fc.constant('read'),
    fc.string({ unit: 'binary' }).map((label) => [{ type: 'mark', label, time: 1 }]),
    // Up to several segments in one record, and in a run of them.
    fc.nat(120_000).map((length) => [{ type: 'mark', label: '€'.repeat(length), time: 2 }]),
    fc.nat(1500).map((count) =>
      upTo(count).map((n) => ({
        type: 'taskEnd',
        ...task,
        status: 'killed',
        metrics: { ...emptyMetrics(), spillBytes: n },
      })),
    ),
    fc.constant([
      { type: 'taskStart', ...task },
      { type: 'taskEnd', ...task, status: 'failed', error: 'no', metrics: emptyMetrics() },
    ]),
    fc.string({ unit: 'binary' }).map((name) => {
      const rdds = [rdd(2, [0, 1], { name }), rdd(1, [], { storageLevel: 'MEMORY_ONLY', isCached: true }), rdd(0)];
      const metrics = Object.fromEntries(Object.keys(emptyMetrics()).map((metric, index) => [metric, index + 0.5]));
      const { records } = new Story().job([metrics], rdds);
      const plan = records.find(({ type }) => type === 'stagePlanned');
      return [
        ...records,
        { ...plan, isSkipped: true, rddsOmitted: 7, inputs: [{ stageId: 4, rddId: 5 }] },
        { type: 'jobStart', time: 1, jobId: 1, name, queryId: 0 },
        { type: 'jobStart', time: 1, jobId: 2, name, group: '' },
        { type: 'stageEnd', time: 1, stageId: 1, succeeded: false, accumulators: [{ id: 1, name, value: '2' }] },
        { type: 'jobEnd', time: 1, jobId: 2, error: name },
      ];
    }),
    // More texts than the feed keeps numbers for.
    fc.nat(5000).map((count) => upTo(count).map((jobId) => ({ type: 'jobStart', time: 1, jobId, name: `${jobId}` }))),
  );
  const property = fc.property(fc.array(step, { maxLength: 20, size: 'max' }), (steps) => {
    const [writer, reader, written, read] = [...openFeed(), [], []] as any;
    for (const step of [[{ type: 'executorAdded', executorId: 'x', worker: 'w:1' }], ...steps, 'read']) {
      if (step === 'read') reader.drain((record) => read.push(record));
      else for (const record of step) written.push((writer.write(record), record));
    }
    assert.deepStrictEqual(read, written);
  });
  fc.assert(property, { ...SEED, numRuns: 10 });
});

test('the feed asks to be read only for a new line of the program, or when it has grown to its bound', () => {
  const [writer, reader] = openFeed();
  const isDueAfter = (count: number, name: string) => {
    for (const jobId of upTo(count)) writer.write({ type: 'jobStart', time: 1, jobId, name });
    const { isDue } = reader;
    reader.drain(() => undefined);
    return isDue;
  };
  expect([isDueAfter(1, 'a'), isDueAfter(1000, 'a'), isDueAfter(1, 'b')]).toEqual([true, false, true]);
  expect(isDueAfter(100_000, 'b')).toBe(true);
});

test('what is kept stays within its limits, and the totals lose nothing', () => {
  const jobs = fc.array(fc.array(fc.nat(1000), { minLength: 1, maxLength: 30 }), { minLength: 1, maxLength: 30 });
  const limits = fc.record({
    jobs: fc.integer({ min: 1, max: 8 }),
    stages: fc.integer({ min: 1, max: 8 }),
    tasks: fc.integer({ min: 1, max: 40 }),
  });
  const property = fc.property(jobs, limits, (jobs, retention) => {
    const story = new Story();
    for (const sizes of jobs) story.job(sizes.map((shuffleBytesWritten) => ({ shuffleBytesWritten })));
    const { work, tally } = story.status(retention);
    expect([...work.jobs.keys()]).toEqual(upTo(jobs.length).slice(-retention.jobs));
    expect([...work.stages.keys()]).toEqual(upTo(jobs.length).slice(-retention.stages));
    expect(sum([...work.stages.values()].map(({ tasks }) => tasks.size))).toBeLessThanOrEqual(retention.tasks);
    expect(tally.metrics.shuffleBytesWritten).toBe(sum(jobs.flat()));
    for (const job of work.jobs.values()) expect(job.totals.tally.metrics.shuffleBytesWritten).toBe(sum(jobs[job.id]));
  });
  fc.assert(property, SEED);
});

test('a long series of samples shrinks, and keeps its peak and its end', () => {
  const series = new UsageSeries();
  for (const time of upTo(100_001))
    series.add({ time, residentBytes: time === 12_345 ? 9 : 1, cacheBytes: 0, cpuTimeMs: 2 * time });
  expect(series.samples.length).toBeLessThanOrEqual(1000);
  expect(series.samples.filter(({ residentBytes }) => residentBytes === 9)).toHaveLength(1);
  expect(series.samples.at(-1)).toMatchObject({ time: 100_000, cpuTimeMs: 200_000 });
});

test("a stage's spread and timeline account for every task", () => {
  const property = fc.property(
    fc.array(fc.integer({ min: 1, max: 500 }), { minLength: 1, maxLength: 2000, size: 'max' }),
    (times) => {
      const status = new Story().job(times.map((runTimeMs) => ({ runTimeMs }))).status();
      const stage = status.work.stages.get(0)!;
      const sorted = times.toSorted((a, b) => a - b);
      const [least, , median, , most] = stageView(status, stage).spreads.find(({ name }) => name === 'run')!.values;
      expect([least, median, most]).toEqual([sorted[0], sorted[sorted.length >> 1], sorted.at(-1)]);
      const bars = timelineView(status, [stage]).executors[0].lanes.flat();
      expect([sum(bars.map(({ tasks }) => tasks)), bars.length <= 601]).toEqual([times.length, true]);
    },
  );
  fc.assert(property, { ...SEED, numRuns: 20 });
});

describe('hints', () => {
  const hintsOf = (story: Story) =>
    overviewView(story.status()).hints.map(({ kind, finding, advice }) => `${kind}: ${finding} ${advice}`);
  const busy = repeat(4, { runTimeMs: 400 });

  test.each([
    ['even work', busy, undefined],
    ['a difference too small to matter', [...repeat(3, { runTimeMs: 10 }), { runTimeMs: 300 }], undefined],
    [
      'a hot key',
      [...repeat(3, { runTimeMs: 100, shuffleRecordsRead: 10 }), { runTimeMs: 2000, shuffleRecordsRead: 5000 }],
      /^skew: .*2\.0 s.*100 ms.*5,000 records.*A few keys/,
    ],
    [
      'a slow task',
      [...repeat(3, { runTimeMs: 100, inputRecords: 10 }), { runTimeMs: 2000, inputRecords: 10 }],
      /^skew: .*about as many records/,
    ],
    ['a spill', [{ spillBytes: 2 ** 21 }], /^spill: .*2 MiB/],
    ['garbage', [{ runTimeMs: 2000, gcTimeMs: 1000 }], /^gc: .*50%/],
    ['tiny tasks', repeat(3000, {}), /^tinyTasks: 3,000 tasks/],
  ])('for %s', (_, tasks, expected) => {
    expect(hintsOf(new Story().job(tasks))).toEqual(expected ? [expect.stringMatching(expected)] : []);
  });

  test('name the last RDD that two jobs both computed, unless the second read it from the cache', () => {
    const shared = [rdd(3, [2]), rdd(2, [1]), rdd(1)];
    expect(hintsOf(new Story().job(busy, [rdd(4, [3]), ...shared]).job(busy, [rdd(5, [3]), ...shared]))).toEqual([
      'recomputed: map at app.ts:3 is not cached, and was computed 2 times. Call cache() on it, so that it is computed once.',
    ]);
    const kept = [rdd(3, [2], { storageLevel: 'MEMORY_ONLY' }), rdd(2)];
    expect(hintsOf(new Story().job(busy, kept).job(busy, [{ ...kept[0], parentIds: [], isCached: true }]))).toEqual([]);
    expect(hintsOf(new Story().job(busy, kept).job(busy, kept))).toEqual([expect.stringMatching(/^evicted/)]);
    const fitting = new Story().job(busy, kept).job(busy, kept);
    for (const partition of upTo(4))
      fitting.add({
        type: 'partitionStored',
        executorId: '0',
        rddId: 3,
        partition,
        size: { memoryBytes: 1, diskBytes: 0 },
      });
    expect(hintsOf(fitting)).toEqual([]);
    // As take() and toLocalIterator() read it.
    expect(hintsOf(new Story().job(busy.slice(0, 1), shared).job(busy.slice(1), shared))).toEqual([]);
  });
});

test('the graph shows the parts of one call as one step, with its own piece of the line', () => {
  const call = { operation: 'join', site: 'app.ts:7' };
  const rdds = [rdd(4, [3], { site: 'app.ts:7' }), rdd(3, [1, 2], call), rdd(1, [], call), rdd(2, [], call)];
  const plan = {
    stageId: 0,
    rdds,
    rddsOmitted: 0,
    inputs: [
      { stageId: 1, rddId: 1 },
      { stageId: 2, rddId: 2 },
    ],
  };
  const [{ steps }] = layOutStages([plan as any], { 'app.ts:7': 'const c = a.join(b).map(f);' }).boxes;
  expect(steps.boxes).toMatchObject([
    { source: '.join(b).map(f);', inputs: [1, 2] },
    { source: '.map(f);', inputs: [] },
  ]);
  expect([steps.arrows.length, steps.boxes[0].y + steps.boxes[0].height < steps.boxes[1].y]).toEqual([1, true]);
});
