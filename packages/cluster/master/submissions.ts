/** The part of the master that places programs on workers and, where asked, starts them again. */
import { formatBytes } from '../../core/text.js';
import type { Program } from '../transport/messages.js';
import { ENDED_KEPT, RECOVERY_MS, type MasterInstruction } from './machine-messages.js';
import type { StoredSubmission, Worker } from './records.js';

const FIRST_RESTART_MS = 1000;
const RESTART_MS_MAX = 60_000;

/** A run this long resets the back-off. */
const HEALTHY_RUN_MS = 5000;

/** A worker whose connection broke gets this long to come back with its programs before they count as lost. */
const WORKER_RETURN_MS = 3000;

interface Timing {
  launchedAt: number;
  restartMs: number;
  /** When a waiting program may start, or when a running one whose worker is away is given up. */
  dueAt: number | undefined;
}

export class Submissions {
  private readonly entries = new Map<string, { record: StoredSubmission; timing: Timing }>();

  constructor(
    stored: readonly StoredSubmission[],
    now: number,
    private readonly order: (instruction: MasterInstruction) => void,
  ) {
    for (const record of stored)
      this.add({ ...record }, now, record.state === 'RUNNING' ? now + RECOVERY_MS : undefined);
  }

  get records(): StoredSubmission[] {
    return [...this.entries.values()].map(({ record }) => record);
  }

  get active(): StoredSubmission[] {
    return this.records.filter(({ state }) => state === 'WAITING' || state === 'RUNNING');
  }

  submit(id: string, program: Program, now: number): void {
    if (this.entries.has(id)) return;
    this.add(
      { id, program, state: 'WAITING', workerId: '', workerAddress: '', launches: 0, output: '' },
      now,
      undefined,
    );
    this.order({ type: 'persist' });
  }

  kill(id: string, workers: ReadonlyMap<string, Worker>): void {
    const record = this.active.find((candidate) => candidate.id === id);
    if (!record) return;
    this.release(id, workers.get(record.workerId));
    this.setState(record, 'KILLED');
  }

  /** Squares what the worker says that it runs with what it should. */
  workerRegistered(worker: Worker, running: readonly string[], now: number): void {
    for (const { record, timing } of this.entries.values()) {
      if (record.state !== 'RUNNING' || record.workerId !== worker.id) continue;
      timing.dueAt = undefined;
      if (running.includes(record.id)) worker.programs.set(record.id, record.program.memoryBytes);
      else this.fail(record, timing, 'Its worker no longer had it.', now);
    }
    for (const id of running) if (!worker.programs.has(id)) this.release(id, worker);
  }

  workerLost(worker: Worker, now: number): void {
    for (const id of worker.programs.keys()) {
      const timing = this.entries.get(id)?.timing;
      if (timing) timing.dueAt = now + WORKER_RETURN_MS;
    }
  }

  exited(worker: Worker, id: string, exitCode: number, output: string, now: number): void {
    const entry = worker.programs.has(id) ? this.entries.get(id) : undefined;
    this.release(id, worker);
    if (!entry) return;
    entry.record.output = output;
    if (exitCode === 0) this.setState(entry.record, 'FINISHED');
    else this.fail(entry.record, entry.timing, `It exited with status ${exitCode}.\n${output}`, now);
  }

  /** Starts what is due, each on the worker with the most free memory. */
  advance(workers: readonly Worker[], now: number): void {
    for (const { record, timing } of this.entries.values()) {
      if (timing.dueAt !== undefined && timing.dueAt > now) continue;
      if (record.state === 'RUNNING' && timing.dueAt !== undefined)
        this.fail(record, timing, `Worker ${record.workerAddress} was lost.`, now);
      else if (record.state === 'WAITING') this.launch(record, timing, workers, now);
    }
  }

  private add(record: StoredSubmission, now: number, dueAt: number | undefined): void {
    this.entries.set(record.id, { record, timing: { launchedAt: now, restartMs: FIRST_RESTART_MS, dueAt } });
  }

  private launch(record: StoredSubmission, timing: Timing, workers: readonly Worker[], now: number): void {
    const { id: submissionId, program } = record;
    const worker = workers.toSorted((a, b) => b.freeMemoryBytes - a.freeMemoryBytes).at(0);
    if (!worker || worker.freeMemoryBytes < program.memoryBytes) {
      if (record.launches === 0)
        record.output = `It waits for a worker with ${formatBytes(program.memoryBytes)} free (--driver-memory).`;
      return;
    }
    worker.programs.set(submissionId, program.memoryBytes);
    Object.assign(record, { workerId: worker.id, workerAddress: worker.address, launches: record.launches + 1 });
    if (record.launches === 1) record.output = '';
    Object.assign(timing, { launchedAt: now, dueAt: undefined });
    this.setState(record, 'RUNNING');
    this.order({ type: 'tellWorker', workerId: worker.id, order: { kind: 'startProgram', submissionId, program } });
  }

  private fail(record: StoredSubmission, timing: Timing, output: string, now: number): void {
    if (now - timing.launchedAt > HEALTHY_RUN_MS) timing.restartMs = FIRST_RESTART_MS;
    timing.dueAt = now + timing.restartMs;
    timing.restartMs = Math.min(RESTART_MS_MAX, 2 * timing.restartMs);
    record.output = output;
    this.setState(record, record.program.supervise ? 'WAITING' : 'FAILED');
  }

  private release(submissionId: string, worker: Worker | undefined): void {
    worker?.programs.delete(submissionId);
    if (worker) this.order({ type: 'tellWorker', workerId: worker.id, order: { kind: 'endProgram', submissionId } });
  }

  private setState(record: StoredSubmission, state: StoredSubmission['state']): void {
    record.state = state;
    const active = new Set(this.active);
    for (const { id } of this.records.filter((other) => !active.has(other)).slice(0, -ENDED_KEPT))
      this.entries.delete(id);
    this.order({ type: 'log', message: 'submission changed', fields: { submissionId: record.id, state } });
    this.order({ type: 'persist' });
  }
}
