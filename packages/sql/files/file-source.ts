/** Files as one table. Each has its own columns, which are matched by name and widened to common types. */
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { getOrCreate, sum } from '../../core/collections.js';
import type { BaseContext, Paths } from '../../core/context.js';
import { FiresteelError, isFiresteelError, messageOf } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import { listInputs, wholeFile, type InputFile } from '../../core/files/inputs.js';
import { Preparation } from '../../core/rdd/node.js';
import { plural } from '../../core/text.js';
import { cast, widen } from '../expressions/casts.js';
import {
  newAttribute,
  substitute,
  toSql,
  toText,
  usesOnly,
  type Attribute,
  type Expression,
} from '../expressions/expression.js';
import { nullOf } from '../expressions/literals.js';
import { junction } from '../expressions/operators.js';
import { folded } from '../names.js';
import { describe, namesOf, selectSql, type Fragment, type TaskBuilder } from '../physical/fragment.js';
import type { ScanRequest, Source } from '../plan/logical.js';
import { scanOf, type Analysis, type Relation } from '../plan/recipe.js';
import { driverDatabase } from '../runtime/database.js';
import { storedSql } from '../runtime/pieces.js';
import { BOOLEAN, INTEGER, STRING, typeName, VOID, type Field } from '../types/data-type.js';
import { commonType, mergeFields } from '../types/widening.js';
import {
  inTasks,
  PART_NUMBER,
  type Described,
  type DescribedFile,
  type Format,
  type Part,
  type Reading,
  type Sizing,
} from './format.js';
import { KeyColumns } from './key-folders.js';
import type { FileOptions } from './options.js';

/** Splits are made larger where there would be more than this. */
const SPLITS_MAX = 100_000;

/** Files whose folders are tested against a filter in one query. */
const TESTS_PER_QUERY = 500;

export class FileSource implements Source {
  private readonly listed: readonly InputFile[] | Error;
  private readonly description = new Preparation((job) => this.describe(this.reading(job)));
  private readonly keys: KeyColumns;
  /** Set by `description`, which comes before any scan. */
  private described!: Described;
  private fields: readonly Field[] = [];
  /** Why a column cannot be read, by its folded name. The others still can. */
  private readonly conflicts = new Map<string, string>();

  /** Lists the files now. If that fails, the first action says why. */
  constructor(
    private readonly sc: BaseContext,
    private readonly paths: Paths,
    private readonly format: Format,
    private readonly schema: readonly Field[] | undefined,
    private readonly bytesMax: number,
    { recursiveFileLookup, pathGlobFilter }: FileOptions,
  ) {
    try {
      const descent = recursiveFileLookup ? 'all' : 'keyFolders';
      const listed = listInputs(localFiles, paths, process.cwd(), sc.engine.shippedFiles, descent);
      this.listed = pathGlobFilter === undefined ? listed : matching(listed, pathGlobFilter);
      format.checkListing?.(this.listed);
    } catch (error) {
      this.listed = isFiresteelError(error)
        ? error
        : new FiresteelError(`Cannot list ${String(paths)}: ${messageOf(error)}`);
    }
    this.keys = new KeyColumns(this.listed instanceof Error ? [] : this.listed);
  }

  async resolve(analysis: Analysis): Promise<Relation> {
    const reading = this.reading(analysis.job);
    if (!analysis.avoidsJobs || !this.format.preview || this.description.isDone) {
      await this.description.ensure(analysis.job);
      return scanOf(this, this.fields);
    }
    analysis.isIncomplete = true;
    const names = this.schema?.map(({ name }) => name) ?? (await this.format.preview(reading));
    if (!names) throw new FiresteelError('The columns are not known until the files have been read.');
    const untyped = [...names, ...this.keys.fields.map(({ name }) => name)].map((name) => ({ name, type: VOID }));
    return scanOf(
      this,
      mergeFields([untyped], () => VOID),
    );
  }

  async scan({ columns, needed, filters }: ScanRequest): Promise<Fragment> {
    const conflict = needed.map(({ name }) => this.conflicts.get(folded(name))).find(Boolean);
    if (conflict) throw new FiresteelError(conflict);
    const kept = await this.filesPassing(columns, filters);
    const spans = kept.flatMap((file) => this.files[file].spans.map((span) => ({ file, span })));
    const tasks = inTasks(
      spans,
      ({ span }) => span.bytes,
      ({ span }) => span.start === 0,
      this.sizing,
    );
    const positions = new Map<readonly Field[], number[]>();
    const positionsIn = (file: number): number[] =>
      getOrCreate(positions, this.files[file].fields, () =>
        needed.flatMap((column) => this.positionOf(file, column) ?? []),
      );
    const count =
      kept.length < this.files.length ? `${kept.length} of ${this.files.length} files` : plural(kept.length, 'file');
    const pushed = filters.length > 0 ? `, pushed filters [${filters.map(toText).join(', ')}]` : '';
    return {
      columns: needed,
      partitions: Math.max(1, tasks.length),
      placements: [],
      bytes: sum(kept.map((file) => this.files[file].sizeOf(positionsIn(file)))),
      isSizeKnown: true,
      description: describe(
        `Scan ${this.format.name} ${namesOf(needed)}, ${count}, ${plural(tasks.length, 'split')}${pushed}`,
      ),
      sql: (partition, task) => {
        const queries = this.runsOf(joinSpans(tasks[partition] ?? [])).map((run) => this.readSql(run, needed, task));
        const all =
          queries.join(' UNION ALL ') ||
          storedSql(
            [],
            needed.map(({ type }) => type),
          );
        return `FROM (${all}) AS files(${needed.map(toSql).join(', ') || 'placeholder'})`;
      },
    };
  }

  get inputs(): readonly InputFile[] {
    if (this.listed instanceof Error) throw new FiresteelError(this.listed.message);
    return this.listed;
  }

  private get files(): readonly DescribedFile[] {
    return this.described.files;
  }

  private get sizing(): Sizing {
    const bytesMax = Math.max(this.bytesMax, sum(this.inputs.map(({ size }) => size)) / SPLITS_MAX);
    return { cores: this.sc.defaultParallelism, bytesMax };
  }

  private reading(job: Reading['job']): Reading {
    return { sc: this.sc, job, files: this.inputs.map(wholeFile), sizing: this.sizing };
  }

  private async describe(reading: Reading): Promise<void> {
    this.described = await this.format.describe(reading);
    const lists = [...new Set(this.files.map(({ fields }) => fields))];
    const { isText } = this.described;
    const merged = mergeFields(lists, (a, b, name) => {
      const common = commonType(a, b, isText ? STRING : undefined);
      if (!common && !this.schema && !this.conflicts.has(name)) this.conflicts.set(name, this.conflictOver(name));
      return common ?? a;
    }).map(({ name, type }) => ({ name, type: type.kind === 'void' && isText ? STRING : type }));
    // A file's own column of the same name gives the type, as a folder's text can be cast to any.
    this.fields = mergeFields([this.schema ?? merged, this.keys.fields], (type) => type);
    if (this.fields.length > 0) return;
    throw new FiresteelError(
      `No columns were found in ${String(this.paths)}, as there is no data in it. Check the path, or give a schema.`,
    );
  }

  private conflictOver(name: string): string {
    const holders = this.files.flatMap(({ fields }, file) =>
      fields
        .filter((field) => folded(field.name) === name && field.type.kind !== 'void')
        .map((field) => ({ ...field, path: this.inputs[file].path })),
    );
    const [first] = holders;
    const other = holders.find(({ type }) => !commonType(type, first.type)) ?? holders[holders.length - 1];
    return `"${first.name}" is ${typeName(first.type)} in ${first.path} but ${typeName(other.type)} in ${other.path}. Drop the column, or give a schema to cast it to.`;
  }

  private positionOf(file: number, { name }: Field): number | undefined {
    const position = this.files[file].fields.findIndex(
      (field) => field.name === name || folded(field.name) === folded(name),
    );
    return position < 0 ? undefined : position;
  }

  /** Whole files in a row that are alike make one input, as each input costs a query time and memory. */
  private runsOf(parts: readonly Part[]): Part[][] {
    const isWhole = ({ file, span }: Part): boolean =>
      span.start === 0 && span.end === this.files[file].spans.at(-1)?.end;
    const areAlike = (a: Part, b: Part): boolean =>
      this.files[a.file].fields === this.files[b.file].fields &&
      isWhole(a) &&
      isWhole(b) &&
      this.keys.haveSameNames(a.file, b.file);
    const runs: Part[][] = [];
    for (const part of parts) {
      const run = runs.at(-1);
      if (run && areAlike(run[0], part)) run.push(part);
      else runs.push([part]);
    }
    return runs;
  }

  private readSql(parts: readonly Part[], needed: readonly Attribute[], task: TaskBuilder): string {
    const [{ file }] = parts;
    const { fields } = this.files[file];
    const source = this.inputs[file].path + (parts.length > 1 ? ' or a file after it' : '');
    const wanted: (Attribute & { position: number })[] = [];
    const files = parts.map((part) => part.file);
    const partNumber = { ...newAttribute('part', INTEGER), position: PART_NUMBER };
    const values = needed.map((column): Expression => {
      const position = this.positionOf(file, column);
      const fromFolder = this.keys.valueAmong(files, column, partNumber);
      if (fromFolder || position === undefined) return fromFolder ?? nullOf(column.type);
      const asText = this.described.isText && column.type.kind === 'string';
      const own = { ...newAttribute(column.name, asText ? STRING : fields[position].type), position };
      wanted.push(own);
      return this.schema ? cast(own, column.type) : widen(own, column.type, `"${column.name}" in ${source}`);
    });
    if (needed.some((column) => this.keys.differIn(files, column))) wanted.push(partNumber);
    const input = this.described.input(
      parts,
      wanted.map(({ name, type, position }) => ({ name, type, position })),
    );
    return selectSql([], task.read(input, wanted), values.map(toSql));
  }

  /** The files whose folders do not rule them out. */
  private async filesPassing(columns: readonly Attribute[], filters: readonly Expression[]): Promise<number[]> {
    const all = [...this.files.keys()];
    const keys = columns.filter((column) => all.every((file) => this.keys.valueOf(file, column)));
    const tests = keys.length > 0 ? filters.filter((filter) => usesOnly(filter, new Set(keys))) : [];
    if (tests.length === 0) return all;
    const test = junction('AND', tests);
    const testOf = (file: number): string =>
      toSql(substitute(test, new Map(keys.map((key) => [key, this.keys.valueOf(file, key) as Expression]))));
    const passes: boolean[] = [];
    await (
      await driverDatabase()
    ).using(async (connection) => {
      for (let start = 0; start < all.length; start += TESTS_PER_QUERY) {
        const some = all.slice(start, start + TESTS_PER_QUERY);
        // A test that fails is left for the tasks to report.
        const rows = await connection
          .rows<[boolean]>(`SELECT unnest([${some.map(testOf).join(', ')}])`, [BOOLEAN])
          .catch(() => some.map(() => [true]));
        passes.push(...rows.map(([result]) => result));
      }
    });
    return all.filter((file) => passes[file]);
  }
}

/** One part for each file, from neighbouring spans. */
function joinSpans(parts: readonly Part[]): Part[] {
  const joined: Part[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    if (last?.file === part.file)
      joined[joined.length - 1] = { ...part, span: { ...part.span, start: last.span.start } };
    else joined.push(part);
  }
  return joined;
}

function matching(files: readonly InputFile[], glob: string): InputFile[] {
  const isMatch = (
    createRequire(import.meta.url)('picomatch') as (glob: string, options: object) => (name: string) => boolean
  )(glob.replace(/[()]/g, '\\$&'), { dot: true, posix: true });
  const kept = files.filter(({ path }) => isMatch(basename(path)));
  if (kept.length > 0 || files.length === 0) return kept;
  throw new FiresteelError(
    `The pathGlobFilter ${glob} matches none of the ${plural(files.length, 'file')} found, such as ${files[0].path}. It is tried on their names alone.`,
  );
}
