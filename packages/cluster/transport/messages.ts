/** The messages of proto/, with the rules that protobuf cannot state. Nothing from a socket is used unchecked. */
import * as z from 'zod';
import { CORES_MAX, VARIABLE_LENGTH_MAX, VARIABLE_NAME, VARIABLES_MAX } from '../../core/limits.js';
import { MIB } from '../../core/settings/units.js';

export const CHUNK_BYTES: number = MIB;
export const MESSAGE_BYTES_MAX: number = 4 * MIB;
export const OUTPUT_CHARACTERS_MAX = 2000;

/** Ids become parts of file names, so they hold nothing that a path gives meaning to. */
const id = z.string().regex(/^\w[\w-]{0,99}$/);
const text = z.string().max(8192);
const count = z.number().int().nonnegative();
const cores = count.min(1).max(CORES_MAX);
const address = z
  .string()
  .max(300)
  .regex(/^([\w.-]+|\[[\da-f:.]+\]):\d{1,5}$/i);
const scratchFile = z
  .string()
  .max(1024)
  .refine((file) => file.split(/[/\\]/).every((part) => !/^\.{0,2}$|\0/.test(part)), 'leaves its folder');
/** The master's page links to it. */
const pageUrl = text.regex(/^(https?:\/\/[\w.:[\]-]+)?$/);
const nothing = z.object({});
const data = z.object({ bytes: z.custom<Uint8Array>((bytes) => bytes instanceof Uint8Array) });

const executor = z.object({ applicationId: id, id, cores, memoryBytes: count.min(1) });

/** The driver adds its time zone and its locale to the application's own. */
const environment = z
  .record(
    z.string().regex(VARIABLE_NAME),
    z
      .string()
      .max(VARIABLE_LENGTH_MAX)
      .refine((value) => !value.includes('\0')),
  )
  .refine((variables) => Object.keys(variables).length <= VARIABLES_MAX + 2);

export const demandSchema = z.object({
  executorCores: count.max(CORES_MAX),
  executorMemoryBytes: count,
  executorsMax: count,
  coresMax: count,
});

export const programSchema = z.object({
  name: text,
  file: text,
  args: z.array(text).max(1000),
  workingFolder: text,
  conf: z.record(text, text),
  memoryBytes: count.min(1),
  supervise: z.boolean(),
});

const watchUsage = z.object({ intervalMs: count });
/** Over 300 years, and small enough to leave a valid date. */
const milliseconds = z.number().min(0).max(1e13);

export const USAGE_REPORT = {
  usage: z.object({ uptimeMs: milliseconds, residentBytes: count, cpuTimeMs: milliseconds }),
};

export const TUNNEL = {
  open: z.object({ workerId: id, applicationId: id, executorId: id }),
  opened: nothing,
  data,
  draining: nothing,
  exited: z.object({ reason: text }),
  watchUsage,
  ...USAGE_REPORT,
};

export const FETCH_REQUEST = {
  fetch: z.object({
    applicationId: id,
    ranges: z.array(z.object({ file: scratchFile, offset: count, length: count })).max(10_000),
  }),
};

export const FETCH_REPLY = { data, failure: z.object({ reason: text }) };

export const WORKER_REPORT = {
  register: z.object({
    workerId: id,
    address,
    cores,
    memoryBytes: count.min(1),
    executors: z.array(executor).max(CORES_MAX),
    applicationIds: z.array(id),
    submissionIds: z.array(id),
  }),
  executorStarted: z.object({ applicationId: id, id }),
  executorExited: z.object({ applicationId: id, id, reason: text, wasWorking: z.boolean() }),
  programExited: z.object({ submissionId: id, exitCode: count, output: text }),
  draining: nothing,
};

export const WORKER_ORDER = {
  registered: nothing,
  startExecutor: executor.extend({ environment }),
  endApplication: z.object({ applicationId: id }),
  startProgram: z.object({ submissionId: id, program: programSchema }),
  endProgram: z.object({ submissionId: id }),
};

export const DRIVER_REQUEST = {
  register: z.object({
    name: text,
    demand: demandSchema,
    applicationId: id.or(z.literal('')),
    nextExecutor: count,
    user: text,
    pageUrl,
    environment,
  }),
  finish: nothing,
  watchUsage,
};

export const DRIVER_NOTICE = {
  standing: z.object({
    applicationId: id,
    grants: z.array(z.object({ executorId: id, workerId: id, address, cores })),
    starting: count,
    explanation: text,
  }),
  ended: z.object({ reason: z.string() }),
  ...USAGE_REPORT,
};

export const ADMIN_REQUEST = { status: nothing, kill: z.object({ id: text }), submit: programSchema };

export const ADMIN_REPLY = {
  status: z.object({
    workers: z.array(
      z.object({ id, address, state: text, cores, coresUsed: count, memoryBytes: count, memoryBytesUsed: count }),
    ),
    applications: z.array(
      z.object({
        id,
        name: text,
        state: text,
        cores: count,
        executors: count,
        startedAt: count,
        endedAt: count,
        user: text,
        pageUrl,
        executorMemoryBytes: count,
      }),
    ),
    submissions: z.array(z.object({ id, name: text, state: text, worker: text, launches: count, output: text })),
  }),
  done: z.object({ id }),
  refused: z.object({ reason: z.string() }),
};

/** The kinds of message that may travel one way in a call, by their field names in the proto's `oneof kind`. */
export type Vocabulary = Readonly<Record<string, z.ZodObject>>;

export type Fields<V extends Vocabulary, Kind extends keyof V> = {
  [F in keyof V[Kind]['shape']]: z.output<V[Kind]['shape'][F]>;
};
export type Message<V extends Vocabulary> = { [Kind in keyof V & string]: { kind: Kind } & Fields<V, Kind> }[keyof V &
  string];

export interface Method<Up extends Vocabulary = Vocabulary, Down extends Vocabulary = Vocabulary> {
  readonly service: 'Master' | 'Worker';
  readonly name: string;
  /** From the client. */
  readonly up: Up;
  readonly down: Down;
}

export const JOIN = { service: 'Master', name: 'Join', up: WORKER_REPORT, down: WORKER_ORDER } as const;
export const RUN = { service: 'Master', name: 'Run', up: DRIVER_REQUEST, down: DRIVER_NOTICE } as const;
export const RELAY = { service: 'Master', name: 'Relay', up: TUNNEL, down: TUNNEL } as const;
export const ADMINISTER = { service: 'Master', name: 'Administer', up: ADMIN_REQUEST, down: ADMIN_REPLY } as const;
export const ATTACH = { service: 'Worker', name: 'Attach', up: TUNNEL, down: TUNNEL } as const;
export const FETCH_BLOCKS = { service: 'Worker', name: 'FetchBlocks', up: FETCH_REQUEST, down: FETCH_REPLY } as const;

export type Demand = z.output<typeof demandSchema>;
export type Program = z.output<typeof programSchema>;
export type ExecutorGrant = z.output<typeof executor>;
export type ClusterStatus = Fields<typeof ADMIN_REPLY, 'status'>;
