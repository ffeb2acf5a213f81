import type { Paths } from '../../core/context.js';
import { checkPaths } from '../../core/files/inputs.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { guardMethods } from '../../core/rdd/calls.js';
import { any } from '../../core/rdd/kinds.js';
import { csvFormat } from '../files/csv/format.js';
import { checkCsvOptions, CSV_OPTIONS, type CsvOptions } from '../files/csv/options.js';
import { FileSource } from '../files/file-source.js';
import type { Format } from '../files/format.js';
import { jsonFormat, type JsonOptions } from '../files/json/format.js';
import { checkFlags, checkRecordOptions, FILE_OPTIONS, RECORD_OPTIONS, type FileOptions } from '../files/options.js';
import { parquetFormat, type ParquetOptions } from '../files/parquet.js';
import { textFormat, type TextReadOptions } from '../files/text.js';
import { Recipe } from '../plan/recipe.js';
import type { Field } from '../types/data-type.js';
import { parseSchema, type Schema } from '../types/parse.js';
import { DataFrame } from './dataframe.js';
import {
  CHOICE_SIGNATURES,
  formatNamed,
  knownOptions,
  pathAndOptions,
  withOptions,
  type FormatName,
  type OptionValue,
} from './options.js';
import type { Session } from './session.js';

/**
 * What `session.read` gives. Paths are files, folders or globs, and are listed at once. `format`, `option`, `options`
 * and `schema` each return a new reader, and leave this one as it is.
 */
export class DataFrameReader {
  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly given: object = {},
    private readonly source: FormatName = 'parquet',
  ) {}

  /** What `load` reads: `parquet`, which is the default, `csv`, `json` or `text`. */
  format(name: string): DataFrameReader {
    return new DataFrameReader(this.session, this.given, formatNamed(name));
  }

  /** As in Spark. The last argument of `csv` and the like does the same, and has types. */
  option(key: string, value: OptionValue): DataFrameReader {
    return this.options({ [key]: value });
  }

  options(options: Readonly<Record<string, OptionValue | undefined>>): DataFrameReader {
    return new DataFrameReader(this.session, withOptions(this.given, options), this.source);
  }

  schema(schema: Schema): DataFrameReader {
    return new DataFrameReader(this.session, withOptions(this.given, { schema }), this.source);
  }

  /** Reads in the format that `format` named. Without `paths`, it reads the option `path`. */
  load(paths?: Paths, options: Readonly<Record<string, OptionValue | undefined>> = {}): DataFrame {
    checkArgument(
      typeof options === 'object',
      'The options of load',
      'an object (several paths go in an array)',
      options,
    );
    const [all, given] = pathAndOptions('load', paths, withOptions(this.given, options));
    checkPaths('load', all);
    return new DataFrameReader(this.session, given)[this.source](all);
  }

  parquet(paths: Paths, options: ParquetOptions = {}): DataFrame {
    const all = this.known<ParquetOptions>(options, [...FILE_OPTIONS, 'mergeSchema'], 'Parquet');
    checkFlags(all, ['mergeSchema']);
    return this.read('parquet', paths, all, () => parquetFormat);
  }

  csv(paths: Paths, options: CsvOptions = {}): DataFrame {
    const all = this.known<CsvOptions>(options, CSV_OPTIONS, 'CSV');
    checkCsvOptions(all);
    return this.read('csv', paths, all, (schema) => csvFormat(all, schema));
  }

  /** A row for each object: on a line of its own, in an array, or indented. */
  json(paths: Paths, options: JsonOptions = {}): DataFrame {
    const all = this.known<JsonOptions>(options, RECORD_OPTIONS, 'JSON');
    checkRecordOptions(all);
    return this.read('json', paths, all, (schema) => jsonFormat(all, schema));
  }

  /** A row for each line, in a column named `value`. */
  text(paths: Paths, options: TextReadOptions = {}): DataFrame {
    const all = this.known<TextReadOptions>(options, [...FILE_OPTIONS, 'encoding', 'wholetext'], 'text');
    checkFlags(all, ['wholetext']);
    return this.read('text', paths, all, (schema) => textFormat(all, schema));
  }

  private known<T extends object>(options: T, names: readonly (keyof T & string)[], format: string): T {
    return { ...knownOptions<T>(this.given, names, format), ...knownOptions<T>(options, names, format) };
  }

  private read(
    method: string,
    paths: Paths,
    options: FileOptions & { schema?: Schema },
    formatFor: (schema: Field[] | undefined) => Format,
  ): DataFrame {
    checkPaths(`read.${method}`, paths);
    checkFlags(options, ['recursiveFileLookup']);
    const { pathGlobFilter = '*' } = options;
    checkArgument(
      typeof pathGlobFilter === 'string' && pathGlobFilter !== '',
      'pathGlobFilter',
      "a glob such as '*.csv'",
      pathGlobFilter,
    );
    const { sc, settings } = this.session.environment;
    const schema = options.schema === undefined ? undefined : parseSchema(options.schema);
    const bytesMax = settings['spark.sql.files.maxPartitionBytes'];
    const source = new FileSource(sc, paths, formatFor(schema), schema, bytesMax, options);
    return new DataFrame(
      this.session,
      new Recipe(
        'read',
        [],
        (_, analysis) => source.resolve(analysis),
        () => source.inputs.map(({ path }) => path),
      ),
    );
  }
}

const READ = { paths: any, 'options?': any };

guardMethods(DataFrameReader.prototype, {
  ...CHOICE_SIGNATURES,
  schema: { schema: any },
  load: { 'paths?': any, 'options?': any },
  parquet: READ,
  csv: READ,
  json: READ,
  text: READ,
});
