const BRAND = Symbol.for('firesteel.error');

/** A failure that Firesteel can explain: its message names the cause and, where there is one, the remedy. */
export class FiresteelError extends Error {
  override name = 'FiresteelError';
  /** @internal */
  get [BRAND](): true {
    return true;
  }
}

/** A task failed for good. `cause` is what it threw, and the stack points into the user's source. */
export class TaskError extends FiresteelError {
  override name = 'TaskError';
  constructor(
    message: string,
    readonly stageId: number,
    readonly partition: number,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** The job was cancelled through its group, an AbortSignal, or the end of the context. */
export class JobCancelledError extends FiresteelError {
  override name = 'JobCancelledError';
}

/** A pinned task's thread or input is gone. Whoever pinned it starts again, so users never see this. */
export class PinnedWorkLost extends FiresteelError {}

/** Unlike `instanceof`, this holds when a program has loaded two copies of the library. */
export function isFiresteelError(error: unknown): error is FiresteelError {
  return typeof error === 'object' && error !== null && BRAND in error;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a failed system call, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | null | undefined)?.code;
}

/** The result of `work` in a list, which is empty if it throws. For a detail whose loss must not hide another failure. */
export function attempt<T>(work: () => T): T[] {
  try {
    return [work()];
  } catch {
    return [];
  }
}
