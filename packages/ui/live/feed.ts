/**
 * Carries records from the driver's main thread to the monitor's, through shared memory. Writing one is a few stores
 * and wakes nobody, and the reader can catch up at any moment, even while the main thread is busy or blocked.
 */
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { EventOf } from '../../core/events.js';
import { emptyMetrics } from '../../core/protocol.js';
import { METRIC_NAMES } from '../status/metrics.js';
import type { AppRecord } from '../status/records.js';
import { TASK_STATUSES, type Place } from '../status/task-table.js';

const WORD_BYTES = Float64Array.BYTES_PER_ELEMENT;
const SEGMENT_WORDS = 32 * 1024;

/** A segment's first word is these two integers. */
const enum Header {
  /** The word after the last whole record. */
  End,
  /** 1 once the reader has left it, and the writer may use it again. */
  IsFree,
}

/** A record's first word. Tasks are many, so theirs are plain numbers. */
const enum Kind {
  Json,
  TaskStart,
  TaskEnd,
}

const TASK_START_WORDS = 7;
const TASK_END_WORDS = TASK_START_WORDS + 1 + METRIC_NAMES.length;

class Segment {
  readonly header: Int32Array;
  readonly words: Float64Array;
  readonly bytes: Buffer;
  /** The next word to write or to read. */
  at = 1;

  constructor(readonly memory: SharedArrayBuffer) {
    this.header = new Int32Array(memory, 0, 2);
    this.words = new Float64Array(memory);
    this.bytes = Buffer.from(memory);
  }
}

export class FeedWriter {
  private segment: Segment | undefined;
  /** Oldest first. They are used again because V8 is in no hurry to free shared memory. */
  private readonly filled: Segment[] = [];
  private readonly placeNumbers = new Map<string, number>();
  private places = 0;

  /** Each new segment is announced on `port`. */
  constructor(private readonly port: MessagePort) {}

  write(record: AppRecord): void {
    const isPlainTask = record.type === 'taskStart' || (record.type === 'taskEnd' && record.error === undefined);
    const segment = isPlainTask ? this.writeTask(record) : this.writeJson(record);
    Atomics.store(segment.header, Header.End, segment.at);
    if (record.type === 'executorAdded') this.placeNumbers.set(record.executorId, this.places++);
  }

  private writeJson(record: AppRecord): Segment {
    const json = JSON.stringify(record);
    // A UTF-16 unit takes at most three bytes.
    const segment = this.roomFor(2 + Math.ceil((3 * json.length) / WORD_BYTES));
    const length = segment.bytes.write(json, (segment.at + 2) * WORD_BYTES);
    segment.words[segment.at] = Kind.Json;
    segment.words[segment.at + 1] = length;
    segment.at += 2 + Math.ceil(length / WORD_BYTES);
    return segment;
  }

  private writeTask(event: EventOf<'taskStart' | 'taskEnd'>): Segment {
    const segment = this.roomFor(TASK_END_WORDS);
    const { words } = segment;
    let { at } = segment;
    words[at++] = event.type === 'taskStart' ? Kind.TaskStart : Kind.TaskEnd;
    words[at++] = event.time;
    words[at++] = event.taskId;
    words[at++] = event.stageId;
    words[at++] = event.partition;
    words[at++] = event.attempt;
    words[at++] = this.placeNumbers.get(event.executorId) as number;
    if (event.type === 'taskEnd') {
      words[at++] = TASK_STATUSES.indexOf(event.status);
      for (const name of METRIC_NAMES) words[at++] = event.metrics[name];
    }
    segment.at = at;
    return segment;
  }

  private roomFor(words: number): Segment {
    const { segment, filled } = this;
    if (segment && segment.at + words <= segment.words.length) return segment;
    if (segment?.words.length === SEGMENT_WORDS) filled.push(segment);
    const canReuse = words < SEGMENT_WORDS && filled.length > 0 && Atomics.load(filled[0].header, Header.IsFree) === 1;
    const memory = canReuse
      ? (filled.shift() as Segment).memory
      : new SharedArrayBuffer(Math.max(SEGMENT_WORDS, 1 + words) * WORD_BYTES);
    this.segment = new Segment(memory);
    this.segment.header.fill(0);
    this.port.postMessage(memory);
    return this.segment;
  }
}

export class FeedReader {
  private segment: Segment | undefined;
  private readonly places: Place[] = [];

  constructor(private readonly port: MessagePort) {}

  /** Passes on every record that has been written so far, in order. */
  drain(receive: (record: AppRecord) => void): void {
    for (;;) {
      // Asked first: once there is a next segment, nothing more is written to this one.
      const next = receiveMessageOnPort(this.port)?.message as SharedArrayBuffer | undefined;
      const { segment } = this;
      if (segment)
        for (const end = Atomics.load(segment.header, Header.End); segment.at < end;) receive(this.read(segment));
      if (!next) return;
      if (segment) Atomics.store(segment.header, Header.IsFree, 1);
      this.segment = new Segment(next);
    }
  }

  private read(segment: Segment): AppRecord {
    const { words, bytes } = segment;
    let { at } = segment;
    const kind: Kind = words[at++];
    if (kind === Kind.Json) {
      const length = words[at++];
      segment.at = at + Math.ceil(length / WORD_BYTES);
      const record = JSON.parse(bytes.toString('utf8', at * WORD_BYTES, at * WORD_BYTES + length)) as AppRecord;
      if (record.type === 'executorAdded') this.places.push(record);
      return record;
    }
    const time = words[at++];
    const taskId = words[at++];
    const stageId = words[at++];
    const partition = words[at++];
    const attempt = words[at++];
    const { executorId, worker } = this.places[words[at++]];
    segment.at += kind === Kind.TaskStart ? TASK_START_WORDS : TASK_END_WORDS;
    if (kind === Kind.TaskStart)
      return { type: 'taskStart', time, taskId, stageId, partition, attempt, executorId, worker };
    const status = TASK_STATUSES[words[at++]] as EventOf<'taskEnd'>['status'];
    const metrics = emptyMetrics();
    for (const name of METRIC_NAMES) metrics[name] = words[at++];
    return { type: 'taskEnd', time, taskId, stageId, partition, attempt, executorId, worker, status, metrics };
  }
}
