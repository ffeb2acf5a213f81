import { resolve } from 'node:path';
import { localFiles, plainPath } from '../../core/files/file-system.js';
import { guardMethods } from '../../core/rdd/calls.js';
import { any } from '../../core/rdd/kinds.js';
import type { ActionOptions, SaveOptions } from '../../core/rdd/types.js';
import { checkChoice } from '../files/options.js';
import {
  csvOutput,
  jsonOutput,
  parquetOutput,
  textOutput,
  type CsvWriteOptions,
  type JsonWriteOptions,
  type OutputFormat,
  type ParquetWriteOptions,
  type TextWriteOptions,
} from '../files/output-formats.js';
import { writeFiles } from '../files/writing.js';
import type { Query } from '../physical/execution.js';
import { checkName } from './column-builders.js';
import {
  CHOICE_SIGNATURES,
  formatNamed,
  knownOptions,
  pathAndOptions,
  withOptions,
  type FormatName,
  type OptionValue,
} from './options.js';

type Run = (action: string, options: ActionOptions, work: (query: Query) => Promise<void>) => Promise<void>;

const SAVE_MODES = ['overwrite', 'ignore', 'error', 'errorifexists', 'default'] as const;

const PATTERNS = ['dateFormat', 'timestampFormat'] as const;

interface Choices {
  readonly given: object;
  readonly keys: readonly string[];
  readonly format: FormatName;
  /** An existing target is left as it is, and nothing is written. */
  readonly keepsExisting: boolean;
}

/**
 * What `df.write` gives. The output is a folder of parts, which appears whole or not at all. A method that does not
 * write returns a new writer, and leaves this one as it is.
 */
export class DataFrameWriter {
  /** @internal */
  constructor(
    /** @internal */ private readonly run: Run,
    /** @internal */ private readonly choices: Choices = {
      given: {},
      keys: [],
      format: 'parquet',
      keepsExisting: false,
    },
  ) {}

  /** What `save` writes: `parquet`, which is the default, `csv`, `json` or `text`. */
  format(name: string): DataFrameWriter {
    return this.with({ format: formatNamed(name) });
  }

  /** By default an existing target is an error. One that is overwritten stays whole until the new output is complete. */
  mode(mode: (typeof SAVE_MODES)[number]): DataFrameWriter {
    const name = String(mode).toLowerCase();
    checkChoice<string>(name, 'The mode', SAVE_MODES);
    return this.option('overwrite', name === 'overwrite').with({ keepsExisting: name === 'ignore' });
  }

  /** As in Spark. The last argument of `csv` and the like does the same, and has types. */
  option(key: string, value: OptionValue): DataFrameWriter {
    return this.options({ [key]: value });
  }

  options(options: Readonly<Record<string, OptionValue | undefined>>): DataFrameWriter {
    return this.with({ given: withOptions(this.choices.given, options) });
  }

  /** Puts the rows in folders named `column=value`, and leaves those columns out of the files. */
  partitionBy(...columns: (string | readonly string[])[]): DataFrameWriter {
    return this.with({ keys: columns.flat().map(checkName) });
  }

  /** Writes in the format that `format` named. Without `path`, it writes to the option `path`. */
  async save(path?: string, options: SaveOptions = {}): Promise<void> {
    const [target, given] = pathAndOptions('save', path, withOptions(this.choices.given, options));
    await this.with({ given })[this.choices.format](target);
  }

  async parquet(path: string, options: ParquetWriteOptions & SaveOptions = {}): Promise<void> {
    return this.write('parquet', path, options, [], parquetOutput);
  }

  async csv(path: string, options: CsvWriteOptions & SaveOptions = {}): Promise<void> {
    return this.write('csv', path, options, ['header', 'sep', 'nullValue', 'escapeFormulas', ...PATTERNS], csvOutput);
  }

  /** JSON Lines: an object on each line. */
  async json(path: string, options: JsonWriteOptions & SaveOptions = {}): Promise<void> {
    return this.write('json', path, options, PATTERNS, jsonOutput);
  }

  /** A line for each row of the one string column. */
  async text(path: string, options: TextWriteOptions & SaveOptions = {}): Promise<void> {
    return this.write('text', path, options, [], textOutput);
  }

  private with(choices: Partial<Choices>): DataFrameWriter {
    return new DataFrameWriter(this.run, { ...this.choices, ...choices });
  }

  private async write<T extends SaveOptions>(
    name: string,
    path: string,
    options: T,
    own: readonly (keyof T & string)[],
    formatFor: (options: T) => OutputFormat,
  ): Promise<void> {
    const { given, keys, keepsExisting } = this.choices;
    const names = [...own, 'compression', 'overwrite', 'signal'] as (keyof T & string)[];
    const all = { ...knownOptions<T>(given, names, name), ...knownOptions<T>(options, names, name) };
    checkChoice(all.overwrite, 'overwrite', [true, false]);
    const destination = { path, overwrite: all.overwrite ?? false, partitionBy: keys };
    const format = formatFor(all);
    if (keepsExisting && !destination.overwrite && localFiles.status(resolve(plainPath(path)))) return;
    await writeFiles(destination, format, (work) => this.run(`write.${name}`, all, work));
  }
}

const WRITE = { path: any, 'options?': any };

guardMethods(DataFrameWriter.prototype, {
  ...CHOICE_SIGNATURES,
  mode: { mode: any },
  save: { 'path?': any, 'options?': any },
  parquet: WRITE,
  csv: WRITE,
  json: WRITE,
  text: WRITE,
});
