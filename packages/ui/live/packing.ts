/** The records that every job has, as plain numbers. JSON costs several times as much at each end. */
import type { EventOf, PlannedRdd, StagePlan } from '../../core/events.js';
import { metricsAt, pushMetrics } from '../status/metrics.js';
import type { AppRecord } from '../status/records.js';
import { TASK_STATUSES } from '../status/task-table.js';

const enum Kind {
  TaskStart,
  TaskEnd,
  StagePlanned,
  StageStart,
  StageEnd,
  JobStart,
  JobEnd,
}

/** In place of a text or a number that is absent. */
const NONE = -1;

export interface TextNumbers {
  numberOf(text: string): number;
}

/** Undefined for a record that is rare, or has a part that is. */
export function pack(record: AppRecord, texts: TextNumbers): number[] | undefined {
  switch (record.type) {
    case 'taskStart':
      return packTask(Kind.TaskStart, record, texts);
    case 'taskEnd': {
      if (record.error !== undefined) return undefined;
      const values = packTask(Kind.TaskEnd, record, texts);
      values.push(TASK_STATUSES.indexOf(record.status));
      pushMetrics(values, record.metrics);
      return values;
    }
    case 'stagePlanned':
      return packPlan(record, texts);
    case 'stageStart':
      return [Kind.StageStart, record.time, record.stageId, record.jobId, texts.numberOf(record.name), record.numTasks];
    case 'stageEnd':
      return record.accumulators ? undefined : [Kind.StageEnd, record.time, record.stageId, Number(record.succeeded)];
    case 'jobStart': {
      // Numbered in either case, as a new text is how the feed notices a new line of the program.
      const name = texts.numberOf(record.name);
      const isPlain = (record.group ?? record.description ?? record.tags ?? record.pool) === undefined;
      return isPlain ? [Kind.JobStart, record.time, record.jobId, name, record.queryId ?? NONE] : undefined;
    }
    case 'jobEnd':
      return record.error === undefined ? [Kind.JobEnd, record.time, record.jobId] : undefined;
    default:
      return undefined;
  }
}

function packTask(kind: Kind, task: EventOf<'taskStart' | 'taskEnd'>, texts: TextNumbers): number[] {
  const { time, taskId, stageId, partition, attempt, executorId, worker } = task;
  return [kind, time, taskId, stageId, partition, attempt, texts.numberOf(executorId), texts.numberOf(worker)];
}

function packPlan(plan: EventOf<'stagePlanned'>, texts: TextNumbers): number[] {
  const values = [Kind.StagePlanned, plan.time, plan.stageId, plan.jobId, texts.numberOf(plan.name), plan.numTasks];
  values.push(texts.numberOf(plan.sink), Number(plan.isSkipped), plan.rddsOmitted, plan.rdds.length);
  for (const { id, operation, site, numPartitions, parentIds, name, storageLevel, isCached } of plan.rdds) {
    values.push(id, texts.numberOf(operation), texts.numberOf(site), numPartitions, parentIds.length);
    for (const parentId of parentIds) values.push(parentId);
    values.push(
      name === undefined ? NONE : texts.numberOf(name),
      storageLevel === undefined ? NONE : texts.numberOf(storageLevel),
      isCached ? 1 : 0,
    );
  }
  values.push(plan.inputs.length);
  for (const { stageId, rddId } of plan.inputs) values.push(stageId, rddId);
  return values;
}

/** Reads what `pack` made, in the same order. */
export class Unpacker {
  readonly texts: string[] = [];
  private words: Float64Array = new Float64Array();
  private at = 0;

  unpack(words: Float64Array, start: number): AppRecord {
    this.words = words;
    this.at = start;
    const kind: Kind = this.number();
    const time = this.number();
    switch (kind) {
      case Kind.TaskStart:
      case Kind.TaskEnd:
        return this.task(kind, time);
      case Kind.StagePlanned:
        return this.plan(time);
      case Kind.StageStart:
        return {
          type: 'stageStart',
          time,
          stageId: this.number(),
          jobId: this.number(),
          name: this.text(),
          numTasks: this.number(),
        };
      case Kind.StageEnd:
        return { type: 'stageEnd', time, stageId: this.number(), succeeded: this.number() === 1 };
      case Kind.JobStart: {
        const job = { type: 'jobStart', time, jobId: this.number(), name: this.text() } as const;
        const queryId = this.number();
        return queryId === NONE ? job : { ...job, queryId };
      }
      case Kind.JobEnd:
        return { type: 'jobEnd', time, jobId: this.number() };
    }
  }

  private task(kind: Kind, time: number): AppRecord {
    const taskId = this.number();
    const stageId = this.number();
    const partition = this.number();
    const attempt = this.number();
    const executorId = this.text();
    const worker = this.text();
    if (kind === Kind.TaskStart)
      return { type: 'taskStart', time, taskId, stageId, partition, attempt, executorId, worker };
    const status = TASK_STATUSES[this.number()] as EventOf<'taskEnd'>['status'];
    const metrics = metricsAt(this.words, this.at);
    return { type: 'taskEnd', time, taskId, stageId, partition, attempt, executorId, worker, status, metrics };
  }

  private plan(time: number): AppRecord {
    return {
      type: 'stagePlanned',
      time,
      stageId: this.number(),
      jobId: this.number(),
      name: this.text(),
      numTasks: this.number(),
      sink: this.text() as StagePlan['sink'],
      isSkipped: this.number() === 1,
      rddsOmitted: this.number(),
      rdds: this.list(() => this.rdd()),
      inputs: this.list(() => ({ stageId: this.number(), rddId: this.number() })),
    };
  }

  private rdd(): PlannedRdd {
    const rdd: { -readonly [Field in keyof PlannedRdd]: PlannedRdd[Field] } = {
      id: this.number(),
      operation: this.text(),
      site: this.text(),
      numPartitions: this.number(),
      parentIds: this.list(() => this.number()),
    };
    const name = this.number();
    const level = this.number();
    if (name !== NONE) rdd.name = this.texts[name];
    if (level !== NONE) rdd.storageLevel = this.texts[level] as PlannedRdd['storageLevel'];
    if (this.number() === 1) rdd.isCached = true;
    return rdd;
  }

  /** Of its exact length, since plans are kept and an array that has grown has room for 16 more. */
  private list<T>(read: () => T): T[] {
    const items = new Array<T>(this.number());
    for (let index = 0; index < items.length; index++) items[index] = read();
    return items;
  }

  private text(): string {
    return this.texts[this.number()];
  }

  private number(): number {
    return this.words[this.at++];
  }
}
