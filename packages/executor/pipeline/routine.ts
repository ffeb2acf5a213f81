import type { Task } from '../thread/task.js';
import type { Stream } from './stream.js';

/** What a routine is given to compute one partition. */
export interface RoutineStep<Args = undefined, Input = undefined> {
  readonly task: Task;
  readonly partition: number;
  /** The same for every partition. It may hold functions and broadcasts. */
  readonly args: Args;
  /** Stands for the code in `args`, for loops that are specialised to it. */
  readonly codeKey: string;
  /** This partition's own: plain data that travels with the task. */
  readonly input: Input;
  /**
   * The partitions that it reads. Each is computed when it is iterated, and again if it is iterated again. Large typed
   * arrays from a cache are views of memory that all threads share, so a routine must never change its input.
   */
  readonly parents: readonly Stream[];
}

/** An operator that a library brings. It works on batches, as the engine's own do. */
export type Routine<Args = undefined, Input = undefined> = (step: RoutineStep<Args, Input>) => Stream;
