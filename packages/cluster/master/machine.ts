/** The master, as a synchronous state machine: an event and the time go in, instructions come out. */
import { FAILED_STARTS_MAX } from '../../core/limits.js';
import type { ClusterStatus, Fields, Message, WORKER_REPORT } from '../transport/messages.js';
import { allocate, contradictionIn, explainWait, whyTooLarge } from './allocation.js';
import { ENDED_KEPT, RECOVERY_MS, type MasterEvent, type MasterInstruction } from './machine-messages.js';
import {
  Application,
  formatId,
  STATE_VERSION,
  Worker,
  type Grant,
  type StoredApplication,
  type StoredState,
} from './records.js';
import { statusOf } from './status.js';
import { Submissions } from './submissions.js';

/** How long a driver has to come back after its connection closes. After silence it has `RECOVERY_MS`. */
const DRIVER_RETURN_MS = 1500;

/** Workers that start together register within this time, so until then a larger one may yet come. */
const WORKERS_SETTLE_MS = 2000;

const NO_DEMAND = { executorCores: 0, executorMemoryBytes: 0, executorsMax: 0, coresMax: 0 };

export class MasterMachine {
  readonly workers = new Map<string, Worker>();
  /** In the order of their arrival, which is the order in which they are served. */
  readonly applications = new Map<string, Application>();
  readonly submissions: Submissions;
  private readonly ended = new Map<string, StoredApplication>();
  private instructions: MasterInstruction[] = [];
  private nextNumber: number;

  /** Times are milliseconds since 1970. */
  constructor(
    stored: StoredState | undefined,
    private now: number,
  ) {
    this.nextNumber = stored?.nextNumber ?? 0;
    for (const record of stored?.applications ?? []) {
      if (record.outcome) this.ended.set(record.id, record);
      else this.expect(record);
    }
    this.submissions = new Submissions(stored?.submissions ?? [], now, (instruction) =>
      this.instructions.push(instruction),
    );
  }

  /** Reports that are late, repeated or about things unknown are harmless. */
  handle(event: MasterEvent, now: number): MasterInstruction[] {
    this.now = now;
    this.instructions = [];
    this.apply(event);
    const usable = [...this.workers.values()].filter(({ isDraining }) => !isDraining);
    this.submissions.advance(usable, now);
    for (const application of this.applications.values()) this.advance(application, usable);
    for (const application of this.applications.values()) this.inform(application, usable);
    return this.instructions;
  }

  newId(prefix: 'app' | 'driver', now: number): string {
    const id = formatId(prefix, now, this.nextNumber++);
    return this.applications.has(id) ? this.newId(prefix, now) : id;
  }

  stored(): StoredState {
    const applications = [...this.ended.values(), ...[...this.applications.values()].map(({ record }) => record)];
    return { version: STATE_VERSION, nextNumber: this.nextNumber, applications, submissions: this.submissions.records };
  }

  status(): ClusterStatus {
    return statusOf(this.stored(), this.workers, this.applications);
  }

  private apply(event: MasterEvent): void {
    const application = 'applicationId' in event ? this.applications.get(event.applicationId) : undefined;
    switch (event.type) {
      case 'workerReported':
        return this.applyReport(event.workerId, event.report);
      case 'workerLost':
        return this.removeWorker(event.workerId);
      case 'driverRegistered':
        return this.registerDriver(event);
      case 'driverFinished':
        return application && this.end(application, 'FINISHED');
      case 'driverLost':
        if (application) application.awayUntil ??= this.now + (event.wasSilent ? RECOVERY_MS : DRIVER_RETURN_MS);
        return;
      case 'submitted':
        return this.submissions.submit(event.submissionId, event.program, this.now);
      case 'killed': {
        const killed = this.applications.get(event.id);
        return killed
          ? this.end(killed, 'KILLED', killedReason(event.id))
          : this.submissions.kill(event.id, this.workers);
      }
      case 'tick':
        return;
    }
  }

  private applyReport(workerId: string, report: Message<typeof WORKER_REPORT>): void {
    if (report.kind === 'register') return this.registerWorker(report);
    const worker = this.workers.get(workerId);
    if (!worker) return;
    if (report.kind === 'draining') return void (worker.isDraining = true);
    if (report.kind === 'programExited')
      return this.submissions.exited(worker, report.submissionId, report.exitCode, report.output, this.now);
    const grant = [...worker.grants].find(
      ({ id, application }) => id === report.id && application.record.id === report.applicationId,
    );
    if (!grant) return;
    if (report.kind === 'executorStarted') return void (grant.isStarted = true);
    const { application } = grant;
    revoke(grant);
    application.failedStarts = report.wasWorking ? 0 : application.failedStarts + 1;
    if (report.wasWorking) return;
    // A worker that cannot start executors is tried less and less often, and does not hold up the others.
    worker.retryAt.set(application, this.now + 5 * 2 ** Math.min(application.failedStarts, 12));
    if (application.failedStarts >= FAILED_STARTS_MAX && application.grants.size === 0) {
      this.end(
        application,
        'FAILED',
        `${FAILED_STARTS_MAX} executors in a row failed to start. The last, on worker ${worker.address}: ${report.reason}`,
      );
    }
  }

  private registerWorker(report: Fields<typeof WORKER_REPORT, 'register'>): void {
    const { workerId, address, cores, memoryBytes } = report;
    // One address is one process, so an older worker there has died without a word.
    for (const other of this.workers.values())
      if (other.id === workerId || other.address === address) this.removeWorker(other.id);
    const worker = new Worker(workerId, address, cores, memoryBytes);
    this.workers.set(workerId, worker);
    this.log('worker registered', { workerId, address, cores, memoryBytes });
    this.instructions.push({ type: 'tellWorker', workerId, order: { kind: 'registered' } });
    for (const applicationId of report.applicationIds) {
      if (this.ended.has(applicationId)) {
        this.instructions.push({ type: 'tellWorker', workerId, order: { kind: 'endApplication', applicationId } });
        continue;
      }
      worker.applicationIds.add(applicationId);
      if (!this.applications.has(applicationId))
        this.expect({ id: applicationId, name: '', demand: NO_DEMAND, startedAt: this.now });
    }
    for (const { applicationId, id, cores, memoryBytes } of report.executors) {
      const application = this.applications.get(applicationId);
      if (!application) continue;
      application.nextExecutor = Math.max(application.nextExecutor, Number(id) + 1 || 0);
      award({ id, application, worker, cores, memoryBytes, isStarted: true });
    }
    this.submissions.workerRegistered(worker, report.submissionIds, this.now);
  }

  private removeWorker(workerId: string): void {
    const worker = this.workers.get(workerId);
    if (!worker) return;
    this.workers.delete(workerId);
    for (const grant of worker.grants) revoke(grant);
    this.submissions.workerLost(worker, this.now);
    this.log('worker removed', { workerId, address: worker.address });
  }

  /** Notes an application whose driver has yet to come back. */
  private expect(record: StoredApplication): Application {
    const application = new Application(record);
    application.awayUntil = this.now + RECOVERY_MS;
    application.grantsFrom = this.now + WORKERS_SETTLE_MS;
    this.applications.set(record.id, application);
    return application;
  }

  private registerDriver({
    applicationId: id,
    name,
    user,
    pageUrl,
    environment = {},
    demand,
    nextExecutor,
    isReturning,
  }: Extract<MasterEvent, { type: 'driverRegistered' }>): void {
    const outcome = this.ended.get(id)?.outcome;
    if (outcome === 'KILLED' || outcome === 'FINISHED') {
      return void this.instructions.push({
        type: 'tellDriver',
        applicationId: id,
        notice: { kind: 'ended', reason: killedReason(id) },
      });
    }
    // One that was given up for dead starts again with no executors, and its driver recomputes what they held.
    this.ended.delete(id);
    const application = this.applications.get(id) ?? this.expect({ id, name, demand, startedAt: this.now });
    application.record = { ...application.record, name, user, demand };
    application.pageUrl = pageUrl;
    application.environment = environment;
    application.nextExecutor = Math.max(application.nextExecutor, nextExecutor);
    application.hasHadExecutor ||= nextExecutor > 0;
    application.awayUntil = undefined;
    application.lastStanding = '';
    if (!isReturning) application.grantsFrom = 0;
    this.log(isReturning ? 'application returned' : 'application registered', { applicationId: id, application: name });
    this.instructions.push({ type: 'persist' });
    const contradiction = contradictionIn(demand);
    if (contradiction) this.end(application, 'FAILED', contradiction);
  }

  private end(application: Application, outcome: NonNullable<StoredApplication['outcome']>, reason?: string): void {
    const applicationId = application.record.id;
    this.applications.delete(applicationId);
    // At once, so that the next application starts with them. A worker kills the old executors before it starts new ones.
    for (const grant of application.grants) revoke(grant);
    this.ended.set(applicationId, { ...application.record, outcome, endedAt: this.now });
    if (this.ended.size > ENDED_KEPT) this.ended.delete(this.ended.keys().next().value as string);
    this.log('application ended', { applicationId, outcome, reason });
    this.instructions.push({ type: 'persist' });
    if (reason !== undefined)
      this.instructions.push({ type: 'tellDriver', applicationId, notice: { kind: 'ended', reason } });
    for (const worker of this.workers.values()) {
      if (!worker.applicationIds.delete(applicationId)) continue;
      this.instructions.push({
        type: 'tellWorker',
        workerId: worker.id,
        order: { kind: 'endApplication', applicationId },
      });
    }
  }

  private advance(application: Application, workers: readonly Worker[]): void {
    const { id: applicationId, demand } = application.record;
    if (application.awayUntil !== undefined)
      return void (application.awayUntil <= this.now && this.end(application, 'FAILED'));
    if (this.now < application.grantsFrom) return;
    const willing = workers.filter((worker) => (worker.retryAt.get(application) ?? 0) <= this.now);
    for (const { worker, cores, memoryBytes } of allocate(application, willing)) {
      const id = String(application.nextExecutor++);
      award({ id, application, worker, cores, memoryBytes, isStarted: false });
      worker.applicationIds.add(applicationId);
      this.instructions.push({
        type: 'tellWorker',
        workerId: worker.id,
        order: { kind: 'startExecutor', applicationId, id, cores, memoryBytes, environment: application.environment },
      });
    }
    const tooLarge = application.hasHadExecutor ? undefined : whyTooLarge(demand, workers);
    application.unmetSince = tooLarge ? (application.unmetSince ?? this.now) : undefined;
    if (tooLarge && this.now - (application.unmetSince ?? 0) >= WORKERS_SETTLE_MS)
      this.end(application, 'FAILED', tooLarge);
  }

  private inform(application: Application, workers: readonly Worker[]): void {
    if (application.awayUntil !== undefined) return;
    const { id: applicationId, demand } = application.record;
    const grants = [...application.grants]
      .filter(({ isStarted }) => isStarted)
      .map(({ id, worker, cores }) => ({ executorId: id, workerId: worker.id, address: worker.address, cores }));
    const explanation = application.grants.size > 0 ? 'Executors are starting.' : explainWait(demand, workers);
    const notice = {
      kind: 'standing',
      applicationId,
      grants,
      starting: application.grants.size - grants.length,
      explanation,
    } as const;
    const standing = JSON.stringify(notice);
    if (standing !== application.lastStanding) this.instructions.push({ type: 'tellDriver', applicationId, notice });
    application.lastStanding = standing;
  }

  private log(message: string, fields: object): void {
    this.instructions.push({ type: 'log', message, fields });
  }
}

function award(grant: Grant): void {
  grant.worker.grants.add(grant);
  grant.application.grants.add(grant);
  grant.application.hasHadExecutor = true;
}

function revoke(grant: Grant): void {
  grant.worker.grants.delete(grant);
  grant.application.grants.delete(grant);
}

function killedReason(applicationId: string): string {
  return `Application ${applicationId} was ended with \`firesteel kill\`.`;
}
