import { isDeepStrictEqual } from 'node:util';

export interface Options {
  /** A small size of each workload, to check the harness. Its figures mean little. */
  readonly quick: boolean;
  /** What the sizes of the RDD workloads are divided by. */
  readonly divide: number;
  readonly runs: number;
  readonly withPeers: boolean;
  /** The RDD workloads run on PySpark and plain Node too, and not only on Scala Spark. */
  readonly withAllPeers: boolean;
  /** Where the RDD workloads run. */
  readonly masters: readonly ('local' | 'cluster')[];
}

/** One line of the report. */
export interface Row {
  readonly workload: string;
  readonly subject: string;
  /** Every time that was measured. The report shows their median and range. */
  readonly seconds: readonly number[];
  /** The runs before those. */
  readonly warmUp?: readonly number[];
  /** From the command to its exit, with one run. */
  readonly coldSeconds?: number;
  readonly peakBytes?: number;
  /** A ratio that has a target, or is given for comparison. */
  readonly ratio?: {
    readonly meaning: string;
    readonly value: number;
    readonly atLeast?: number;
    readonly atMost?: number;
  };
}

export type Benchmark = (options: Options) => Promise<Row[]>;

/** A time is worth nothing without the right answer, so a wrong one ends the run. */
export function checkAnswers(what: string, answers: readonly unknown[], expected: unknown): void {
  if (answers.length > 0 && answers.every((answer) => isDeepStrictEqual(answer, expected))) return;
  throw new Error(`${what} answered ${JSON.stringify(answers)}, where ${JSON.stringify(expected)} was expected.`);
}
