import { Link, type Answers } from '../link.js';
import type { Operator, Sink } from '../plan/operators.js';
import type { DriverCalls, ExecutorCalls, Resource, TaskSpec, ToDriver, ToExecutor } from '../protocol.js';
import { watchForSilence } from '../silence.js';
import { RemoteClock } from './announcer.js';
import type { ExecutorOffer } from './backend.js';

/** A loaded machine can take far longer to start a process than a running one takes to answer. */
const START_TIMEOUT_MS = 60_000;

/** The driver's end of its link with one executor. */
export class ExecutorHandle {
  readonly id: string;
  readonly worker: string;
  readonly cores: number;
  readonly link: Link<ToDriver, ToExecutor, ExecutorCalls, DriverCalls>;
  isReady = false;
  /** Known once it is ready. */
  memoryBytes = 0;
  readonly clock = new RemoteClock();
  /** Why the executor said that it was about to die. */
  lastWords: string | undefined;
  /** For each stage that the executor knows, which of its operators it has. */
  private readonly sent = new Map<number, Set<number>>();
  private readonly watch: { stop(): void };

  constructor(
    { id, worker, cores, stream }: ExecutorOffer,
    timeoutMs: number,
    handlers: { onMessage(message: ToDriver): void; onSilence(): void; answers: Answers<DriverCalls> },
  ) {
    this.id = id;
    this.worker = worker;
    this.cores = cores;
    // The backend reports the end of the stream, as it alone knows the reason.
    this.link = new Link(stream, { ...handlers, onClose: () => undefined });
    const startDeadline = performance.now() + START_TIMEOUT_MS;
    this.watch = watchForSilence(timeoutMs, {
      hasHeard: () => this.link.takeHeard() || (!this.isReady && performance.now() < startDeadline),
      onSilence: () => handlers.onSilence(),
      // A frozen worker must be reported as one, or tasks would still be sent to fetch its files.
      yieldsToCarrier: true,
    });
  }

  launch(task: TaskSpec, sinkOf: () => Sink, operators: readonly Operator[]): void {
    const isNewStage = !this.sent.has(task.stageId);
    const sent = this.sent.get(task.stageId) ?? new Set();
    this.sent.set(task.stageId, sent);
    const missing: [number, Operator][] = [];
    for (const step of task.steps) {
      if ('cached' in step || sent.has(step.operator)) continue;
      sent.add(step.operator);
      missing.push([step.operator, operators[step.operator]]);
    }
    if (isNewStage || missing.length > 0) {
      this.link.send({
        type: 'stage',
        stageId: task.stageId,
        sink: isNewStage ? sinkOf() : undefined,
        operators: missing,
      });
    }
    this.link.send({ type: 'task', task });
  }

  release(resource: Resource): void {
    if (resource.kind !== 'stage' || this.sent.delete(resource.id)) this.link.send({ type: 'release', resource }, true);
  }

  close(): void {
    this.watch.stop();
    this.link.close('the executor is gone');
  }
}
