import type { ActionOptions, SaveOptions } from '../../core/rdd/types.js';
import { checkChoice } from '../files/csv/options.js';
import {
  csvOutput,
  jsonOutput,
  parquetOutput,
  type CsvWriteOptions,
  type JsonWriteOptions,
  type OutputFormat,
  type ParquetWriteOptions,
} from '../files/output-formats.js';
import { writeFiles } from '../files/writing.js';
import type { Query } from '../physical/execution.js';
import { checkName } from './column.js';
import { knownOptions } from './options.js';

type Run = (action: string, options: ActionOptions, work: (query: Query) => Promise<void>) => Promise<void>;

/** What `df.write` gives. The output is a folder of parts, which appears whole or not at all. */
export class DataFrameWriter {
  /** @internal */
  constructor(
    /** @internal */ private readonly run: Run,
    private readonly given: object = {},
    private readonly keys: readonly string[] = [],
  ) {}

  /** By default an existing target is an error. One that is overwritten stays whole until the new output is complete. */
  mode(mode: 'overwrite' | 'error' | 'errorifexists'): DataFrameWriter {
    checkChoice(mode, 'The mode', ['overwrite', 'error', 'errorifexists']);
    return this.option('overwrite', mode === 'overwrite');
  }

  /** As in Spark. The last argument of `csv`, `json` and `parquet` does the same, and has types. */
  option(key: string, value: string | number | boolean): DataFrameWriter {
    return new DataFrameWriter(this.run, { ...this.given, [key]: value }, this.keys);
  }

  /** Puts the rows in folders named `column=value`, and leaves those columns out of the files. */
  partitionBy(...columns: (string | readonly string[])[]): DataFrameWriter {
    return new DataFrameWriter(this.run, this.given, columns.flat().map(checkName));
  }

  parquet(path: string, options: ParquetWriteOptions & SaveOptions = {}): Promise<void> {
    return this.save('parquet', path, options, ['compression'], parquetOutput);
  }

  csv(path: string, options: CsvWriteOptions & SaveOptions = {}): Promise<void> {
    return this.save('csv', path, options, ['compression', 'header', 'sep', 'nullValue', 'escapeFormulas'], csvOutput);
  }

  /** JSON Lines: an object on each line. */
  json(path: string, options: JsonWriteOptions & SaveOptions = {}): Promise<void> {
    return this.save('json', path, options, ['compression'], jsonOutput);
  }

  private async save<T extends SaveOptions>(
    name: string,
    path: string,
    options: T,
    own: readonly (keyof T & string)[],
    formatFor: (options: T) => OutputFormat,
  ): Promise<void> {
    const names = [...own, 'overwrite', 'signal'] as (keyof T & string)[];
    const all = { ...knownOptions<T>(this.given, names, name), ...knownOptions<T>(options, names, name) };
    checkChoice(all.overwrite, 'overwrite', [true, false]);
    const destination = { path, overwrite: all.overwrite ?? false, partitionBy: this.keys };
    await writeFiles(destination, formatFor(all), (work) => this.run(`write.${name}`, all, work));
  }
}
