import type { Paths } from '../../core/context.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { checkEncoding } from '../../core/rdd/sources.js';
import { csvFormat } from '../files/csv/format.js';
import { checkCsvOptions, type CsvOptions } from '../files/csv/options.js';
import { FileSource } from '../files/file-source.js';
import type { Format } from '../files/format.js';
import { jsonFormat } from '../files/json.js';
import { parquetFormat } from '../files/parquet.js';
import { Recipe } from '../plan/recipe.js';
import type { Field } from '../types/data-type.js';
import { parseSchema, type Schema } from '../types/parse.js';
import { DataFrame } from './dataframe.js';
import { knownOptions } from './options.js';
import type { Session } from './session.js';

export interface ParquetOptions {
  /** The columns to read, by name, and the types to cast them to. */
  schema?: Schema;
}

export interface JsonOptions {
  /** Without it, every line is read first, to find the columns. */
  schema?: Schema;
  /** Such as `windows-1252`. The default is UTF-8, and a byte-order mark overrules either. */
  encoding?: string;
}

const CSV_OPTIONS = [
  'header',
  'inferSchema',
  'schema',
  'sep',
  'quote',
  'escape',
  'comment',
  'encoding',
  'skipRows',
  'skipEmptyRows',
  'nullValue',
  'decimal',
  'dateOrder',
  'mode',
] as const;

/** What `session.read` gives. Paths are files, folders or globs, and are listed at once. */
export class DataFrameReader {
  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly given: object = {},
  ) {}

  /** As in Spark. The last argument of `csv`, `json` and `parquet` does the same, and has types. */
  option(key: string, value: string | number | boolean): DataFrameReader {
    return new DataFrameReader(this.session, { ...this.given, [key]: value });
  }

  schema(schema: Schema): DataFrameReader {
    return new DataFrameReader(this.session, { ...this.given, schema });
  }

  parquet(paths: Paths, options: ParquetOptions = {}): DataFrame {
    return this.load(paths, this.known<ParquetOptions>(options, ['schema'], 'Parquet'), () => parquetFormat);
  }

  csv(paths: Paths, options: CsvOptions = {}): DataFrame {
    const all = this.known<CsvOptions>(options, CSV_OPTIONS, 'CSV');
    checkCsvOptions(all);
    return this.load(paths, all, (schema) => csvFormat(all, schema));
  }

  /** JSON Lines: an object on each line. */
  json(paths: Paths, options: JsonOptions = {}): DataFrame {
    const all = this.known<JsonOptions>(options, ['schema', 'encoding'], 'JSON');
    return this.load(paths, all, (schema) => jsonFormat(checkEncoding(all.encoding), schema));
  }

  private known<T extends object>(options: T, names: readonly (keyof T & string)[], format: string): T {
    return { ...knownOptions<T>(this.given, names, format), ...knownOptions<T>(options, names, format) };
  }

  private load(
    paths: Paths,
    options: { schema?: Schema },
    formatFor: (schema: Field[] | undefined) => Format,
  ): DataFrame {
    checkArgument(typeof paths === 'string' || Array.isArray(paths), 'The path', 'a string or an array of them', paths);
    const { sc, settings } = this.session.environment;
    const schema = options.schema === undefined ? undefined : parseSchema(options.schema);
    const source = new FileSource(sc, paths, formatFor(schema), schema, settings['spark.sql.files.maxPartitionBytes']);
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
