import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { MasterEvent } from '../../packages/cluster/master/machine-messages.js';
import { MasterMachine } from '../../packages/cluster/master/machine.js';

const GIB = 2 ** 30;
const NO_DEMAND = { executorCores: 0, executorMemoryBytes: 0, executorsMax: 0, coresMax: 0 };
const PROGRAM = { name: 'p', file: '/p.ts', args: [], workingFolder: '/', conf: {}, memoryBytes: GIB, supervise: true };

const report = (workerId: string, fields: object) =>
  ({ type: 'workerReported', workerId, report: fields }) as MasterEvent;
const joins = (workerId: string, cores = 4, gib = 8, submissionIds: string[] = []) =>
  report(workerId, {
    kind: 'register',
    workerId,
    address: `${workerId}:1`,
    cores,
    memoryBytes: gib * GIB,
    executors: [],
    applicationIds: [],
    submissionIds,
  });
const asks = (demand: object): MasterEvent => ({
  type: 'driverRegistered',
  applicationId: 'app',
  name: '',
  demand: { ...NO_DEMAND, ...demand },
  nextExecutor: 0,
  isReturning: false,
});

/** What the master tells workers, as `worker kind`. */
const orders = (master: MasterMachine, event: MasterEvent, now: number) =>
  master
    .handle(event, now)
    .flatMap((each) =>
      each.type === 'tellWorker' && each.order.kind !== 'registered' ? `${each.workerId} ${each.order.kind}` : [],
    );

function grantsFor(demand: object, workers: [cores: number, gib: number][]) {
  const master = new MasterMachine(undefined, 0);
  workers.forEach(([cores, gib], index) => master.handle(joins(`w${index}`, cores, gib), 0));
  master.handle(asks(demand), 0);
  const grants = [...(master.applications.get('app')?.grants ?? [])];
  return {
    master,
    grants: grants.map(({ worker, cores, memoryBytes }) => [worker.id, cores, memoryBytes / GIB] as const),
  };
}

test('cores are spread over the workers, with a GiB each where there is that much', () => {
  const workers: [number, number][] = [
    [4, 8],
    [4, 2],
  ];
  expect(grantsFor({}, workers).grants).toEqual([
    ['w0', 4, 4],
    ['w1', 4, 2],
  ]);
  expect(grantsFor({ coresMax: 3 }, workers).grants).toEqual([
    ['w0', 2, 2],
    ['w1', 1, 0.5],
  ]);
  expect(grantsFor({ executorCores: 2, executorMemoryBytes: 2 * GIB }, workers).grants).toEqual([
    ['w0', 2, 2],
    ['w1', 2, 2],
    ['w0', 2, 2],
  ]);
  expect(grantsFor({ executorsMax: 1 }, workers).grants).toEqual([['w0', 4, 4]]);
});

test('no grant passes a bound of the application or of a worker', () => {
  const demands = fc.record({
    executorCores: fc.nat(3),
    executorMemoryBytes: fc.nat(3).map((gib) => gib * GIB),
    executorsMax: fc.nat(4),
    coresMax: fc.nat(9),
  });
  const sizes = fc.array(fc.tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 6 })), { maxLength: 4 });
  fc.assert(
    fc.property(demands, sizes, (demand, workers) => {
      const { master, grants } = grantsFor(demand, workers);
      expect(grants.length).toBeLessThanOrEqual(demand.executorsMax || Infinity);
      expect(grants.reduce((total, [, cores]) => total + cores, 0)).toBeLessThanOrEqual(demand.coresMax || Infinity);
      for (const [, cores, gib] of grants)
        expect([cores, gib * GIB]).toEqual([demand.executorCores || cores, demand.executorMemoryBytes || gib * GIB]);
      for (const worker of master.workers.values())
        expect(Math.min(worker.freeCores, worker.freeMemoryBytes)).toBeGreaterThanOrEqual(0);
    }),
    { seed: 5, numRuns: 500 },
  );
});

test('executors that keep failing to start end their application, with the reason', () => {
  const { master } = grantsFor({}, [[1, 1]]);
  const notices = Array.from({ length: 10 }, (_, id) => {
    master.handle({ type: 'tick' }, 60_000 * id);
    return master.handle(
      report('w0', {
        kind: 'executorExited',
        applicationId: 'app',
        id: String(id),
        reason: 'no disk',
        wasWorking: false,
      }),
      60_000 * id,
    );
  }).map((instructions) => instructions.find((each) => each.type === 'tellDriver' && each.notice.kind === 'ended'));
  expect(notices.findIndex(Boolean)).toBe(9);
  expect(JSON.stringify(notices[9])).toContain('no disk');
});

test('a supervised program backs off, moves when its worker is lost, and never stays in two places', () => {
  const master = new MasterMachine(undefined, 0);
  const exits = report('a', { kind: 'programExited', submissionId: 'p', exitCode: 1, output: '' });
  const tick = (now: number) => orders(master, { type: 'tick' }, now);
  master.handle(joins('a'), 0);
  expect(orders(master, { type: 'submitted', submissionId: 'p', program: PROGRAM }, 0)).toEqual(['a startProgram']);
  master.handle(exits, 0);
  expect([tick(999), tick(1000)]).toEqual([[], ['a startProgram']]);
  master.handle(exits, 1000);
  expect([tick(2999), tick(3000)]).toEqual([[], ['a startProgram']]);

  master.handle(joins('b'), 10_000);
  master.handle({ type: 'workerLost', workerId: 'a' }, 10_000);
  expect([tick(13_000), tick(14_000)]).toEqual([[], ['b startProgram']]);
  expect(orders(master, joins('a', 4, 8, ['p']), 15_000)).toEqual(['a endProgram']);

  const restarted = new MasterMachine(master.stored(), 20_000);
  expect([orders(restarted, joins('b', 4, 8, ['p']), 21_000), orders(restarted, { type: 'tick' }, 999_000)]).toEqual([
    [],
    [],
  ]);
  expect(restarted.status().submissions).toMatchObject([{ state: 'RUNNING', worker: 'b:1', launches: 4 }]);
});
