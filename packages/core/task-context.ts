import { FiresteelError } from './errors.js';
import { checkConstruction } from './rdd/arguments.js';

export interface ThreadState {
  task?: TaskContext;
  /** The paths of the files that were shipped with the application, by name. */
  readonly files: Map<string, string>;
}

const STATE = Symbol.for('firesteel.thread');

/** Kept on the global object, so that it is found through any copy of the library. */
export function threadState(): ThreadState {
  const holder = globalThis as { [STATE]?: ThreadState };
  return (holder[STATE] ??= { files: new Map() });
}

/** Tells a function which task it runs in. */
export class TaskContext {
  /** @internal */
  constructor(
    readonly stageId: number,
    readonly partitionId: number,
    /** 0 for the first attempt. */
    readonly attemptNumber: number,
    /** Unique within the application. */
    readonly taskAttemptId: number,
    readonly executorId: string,
  ) {
    checkConstruction(typeof stageId === 'number', 'TaskContext', 'Call TaskContext.get() inside a task.');
  }

  /** The running task. Throws on the driver. */
  static get(): TaskContext {
    const { task } = threadState();
    if (task) return task;
    throw new FiresteelError('TaskContext.get() works only inside a function that runs on an executor.');
  }
}

/** Finds the files given to `--files` or `addFile`. */
export class SparkFiles {
  private constructor() {
    checkConstruction(false, 'SparkFiles', 'Call SparkFiles.get(name).');
  }

  /** The path of a file on this machine, by its base name. */
  static get(name: string): string {
    const { files } = threadState();
    const path = files.get(name);
    if (path !== undefined) return path;
    const known =
      files.size > 0 ? `There are: ${[...files.keys()].join(', ')}.` : 'Pass it to --files or sc.addFile().';
    throw new FiresteelError(`No file named ${name} was shipped with this application. ${known}`);
  }
}
