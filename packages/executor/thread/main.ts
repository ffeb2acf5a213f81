/** A task thread. It runs one task at a time, and is the only place where users' code runs on a cluster. */
import { normalize } from 'node:path';
import { Reviver } from '../../core/closures/reviver.js';
import { getOrCreate } from '../../core/collections.js';
import { FiresteelError, isFiresteelError } from '../../core/errors.js';
import type { Operator, Sink } from '../../core/plan/operators.js';
import type { ExecutorSettings, TaskOutcome, TaskSpec } from '../../core/protocol.js';
import { TaskContext, threadState } from '../../core/task-context.js';
import { scratch } from '../config.js';
import { forgetJoinTable } from '../keyed/broadcast-join.js';
import { drainInto } from '../pipeline/sinks.js';
import type { ToThread } from '../thread-protocol.js';
import { AccumulatorTotals } from './accumulators.js';
import { watchForAddons } from './addons.js';
import { MEASURED_MS_MIN, ThreadClocks } from './clocks.js';
import { callHost, collectIfAsked, config, port, post, shield, signals } from './host.js';
import { ThreadSetUp } from './set-up.js';
import { InputLost, Task } from './task.js';
import { fullReportOf } from './thrown.js';

const stages = new Map<number, { sink: Sink; operators: Map<number, Operator> }>();
const residents = new Map<number, unknown>();
const totals = new AccumulatorTotals();
const setUp = new ThreadSetUp();
const clocks = new ThreadClocks();
const reviver: Reviver = new Reviver({
  blob: (id) => new Uint8Array(callHost('blob', id)),
  packageFolder: (id) => callHost('packageFolder', id),
  classDefinition: (identity, preferred) => callHost('classDefinition', identity, preferred),
  accumulator: (id, add, zero) => totals.handle(id, add as () => unknown, zero, reviver),
  perThread: (id, functions) => setUp.handle(id, functions),
  packageSetUp: () => callHost('packageSetUp'),
  setEnvironment: (variables) => setUp.setEnvironment(variables),
  warn: (site, text) => callHost('warn', site, text),
});
let settings: ExecutorSettings;
let giveUpOnTask: ((error: Error) => void) | undefined;

async function run(spec: TaskSpec): Promise<void> {
  const start = clocks.startTask();
  const { sink, operators } = stages.get(spec.stageId) as { sink: Sink; operators: Map<number, Operator> };
  const task = new Task(spec, operators, reviver, config, settings, shield, residents);
  totals.task = task;
  threadState().task = new TaskContext(spec.stageId, spec.partition, spec.attempt, spec.taskId, config.executorId);
  // With the port let go, a task that waits for nothing that can happen empties the event loop.
  port.unref();
  const stalled = new Promise<never>((_, reject) => (giveUpOnTask = reject));
  let outcome: TaskOutcome;
  try {
    if (setUp.pending.length > 0) await Promise.race([setUp.runPending(reviver), stalled]);
    const value = await Promise.race([drainInto(task, sink).finally(() => task.end()), stalled]);
    if (task.brokenBy) throw task.brokenBy.error;
    outcome = { kind: 'succeeded', value, updates: totals.updates(reviver) };
  } catch (thrown) {
    const error = task.brokenBy?.error instanceof InputLost ? task.brokenBy.error : thrown;
    outcome =
      error instanceof InputLost
        ? error.outcome
        : { kind: 'failed', error: fullReportOf(error, reviver), isPermanent: isFiresteelError(error) };
  }
  port.ref();
  giveUpOnTask = undefined;
  // Again, for a task that stalled and so never got that far.
  void task.end().catch(() => undefined);
  totals.reset();
  task.metrics.deserializeTimeMs = reviver.taskTimeMs;
  reviver.reset();
  task.metrics.peakMemoryBytes = Math.round(task.memory.peakBytes);
  task.metrics.runTimeMs = performance.now() - start;
  if (task.metrics.runTimeMs < MEASURED_MS_MIN) clocks.estimate(task.metrics);
  else await clocks.measure(task.metrics);
  post({ type: 'ended', outcome, metrics: task.metrics });
}

function receive(message: ToThread): void {
  switch (message.type) {
    case 'init':
      settings = message.settings;
      return void (setUp.inheritsEnvironment = settings.inheritsEnvironment);
    case 'setUp':
      return void setUp.pending.push(message);
    case 'close':
      return void setUp.closeResources().then((failures) => post({ type: 'closed', failures }));
    case 'file':
      return void threadState().files.set(message.name, message.path);
    case 'stage': {
      const stage = getOrCreate(stages, message.stageId, () => ({
        sink: message.sink as Sink,
        operators: new Map<number, Operator>(),
      }));
      return message.operators.forEach(([number, operator]) => stage.operators.set(number, operator));
    }
    case 'task':
      return void run(message.task);
    case 'release': {
      const { resource } = message;
      if (resource.kind !== 'blob') return void (resource.kind === 'stage' ? stages : residents).delete(resource.id);
      reviver.forgetBlob(resource.id);
      return forgetJoinTable(resource.id);
    }
    case 'collect':
      return collectIfAsked();
  }
}

/** Output goes the way of results, so it reaches the driver before the task's end does, and none is lost at exit. */
function forward(stream: 'stdout' | 'stderr'): void {
  process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    callHost('print', stream, typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString());
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

Error.stackTraceLimit = 30;
watchForAddons(signals, normalize(scratch.packages(config.executorId)));
forward('stdout');
forward('stderr');
process.on('beforeExit', () => {
  port.ref();
  giveUpOnTask?.(new FiresteelError('A function awaited a promise that nothing is left to settle.'));
});
port.on('message', (messages: ToThread[]) => messages.forEach(receive));
