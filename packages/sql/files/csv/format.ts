/** The driver's side of reading CSV. */
import { getOrCreate } from '../../../core/collections.js';
import { FiresteelError } from '../../../core/errors.js';
import { plural } from '../../../core/text.js';
import { COLUMNS_MAX } from '../../limits.js';
import { folded, sameName, suggestion } from '../../names.js';
import { isNested, STRING, typeName, type Field } from '../../types/data-type.js';
import {
  byteSpans,
  PART_NUMBER,
  spanBytes,
  survey,
  textBytes,
  type Described,
  type Format,
  type Reading,
} from '../format.js';
import { patternFor } from '../spellings/patterns.js';
import { conclude } from './conclusion.js';
import type { Head } from './head.js';
import { addFindings, noFindings, type Findings } from './inference.js';
import type { CsvOptions } from './options.js';
import { readHeads } from './read-heads.js';
import { findCsvQuotes, surveyCsv, type CsvColumn, type CsvSurvey } from './reader.js';
import type { CsvSplit } from './records.js';

export function csvFormat(options: CsvOptions, schema: readonly Field[] | undefined): Format {
  const odd = schema?.find(({ type }) => isNested(type) || type.kind === 'binary');
  if (odd)
    throw new FiresteelError(`CSV cannot hold ${typeName(odd.type)}, the type of "${odd.name}". Read it as a string.`);
  let heads: Head[] | undefined;
  const headsOf = async (reading: Reading): Promise<Head[]> => {
    if (heads) return heads;
    const found = await readHeads(reading.files, options);
    warn(
      reading,
      found.flatMap(({ warning }) => warning ?? []),
    );
    return (heads = found);
  };
  return {
    name: 'csv',
    preview: async (reading) =>
      [...new Set(await headsOf(reading))].flatMap(({ names }) => names.slice(0, COLUMNS_MAX)),
    describe: async (reading) => describe(reading, await headsOf(reading), options, schema),
  };
}

function warn({ sc }: Reading, messages: readonly string[]): void {
  const more =
    messages.length > 1
      ? ` There ${messages.length > 2 ? 'are' : 'is'} ${plural(messages.length - 1, 'more such warning')}.`
      : '';
  if (messages.length > 0) sc.engine.driver.log.write('warn', messages[0] + more);
}

async function describe(
  reading: Reading,
  heads: readonly Head[],
  options: CsvOptions,
  schema: readonly Field[] | undefined,
): Promise<Described> {
  const { files } = reading;
  const uninferred = new Map<Head, CsvColumn[]>();
  for (const [index, head] of heads.entries())
    getOrCreate(uninferred, head, () =>
      schema ? declaredColumns(files[index].path, head, schema, options) : textColumns(head),
    );
  const splits = await findSplits(reading, heads);
  const findings = schema ? [] : await findingsOf(reading, heads, splits, options);
  const warnings: string[] = [];
  const known = new Map<unknown, CsvColumn[]>();
  const columns = heads.map((head, index) => {
    const found = findings.at(index);
    const plain = uninferred.get(head) as CsvColumn[];
    let own = plain;
    if (found) {
      const { names, dialect } = head;
      own = plain.slice(0, Math.max(dialect.width, found.findLastIndex(({ hasValue }) => hasValue) + 1));
      const file = { path: files[index].path, names, separator: dialect.separator, warnings };
      const types = options.inferSchema ? conclude(found, options, file) : [];
      own = own.map((column, at) => ({ ...column, ...types[at] }));
    }
    // Files whose columns are the same get one list of them, and can then be read together.
    return getOrCreate(known, own, () => getOrCreate(known, JSON.stringify(own), () => own));
  });
  warn(reading, warnings);
  return {
    isText: true,
    files: files.map((file, index) => ({
      fields: columns[index],
      spans: splits[index].map(({ file: { start, end } }) => ({ start, end, bytes: end - start })),
      sizeOf: (wanted) => (textBytes(file) * (wanted.length + 1)) / (columns[index].length + 1),
    })),
    input: (parts, wanted) => ({
      kind: 'csv',
      splits: parts.map(({ file, span: { start, end } }) => {
        const first = splits[file].find((split) => split.file.start === start) as CsvSplit;
        return first.file.end === end ? first : { ...first, file: { ...first.file, end } };
      }),
      columns: wanted.flatMap(({ position, type }) =>
        position === PART_NUMBER ? [] : { ...columns[parts[0].file][position], type },
      ),
      numbersParts: wanted.at(-1)?.position === PART_NUMBER,
    }),
  };
}

/** For each file that has to be read first: to infer its types, or to see which of its unnamed last columns are used. */
async function findingsOf(
  reading: Reading,
  heads: readonly Head[],
  splits: readonly CsvSplit[][],
  { inferSchema, dateFormat, timestampFormat }: CsvOptions,
): Promise<(Findings[] | undefined)[]> {
  const isSurveyed = ({ dialect }: Head): boolean => inferSchema === true || dialect.widthMax > dialect.width;
  const surveyed = splits.flatMap((ofFile, index) =>
    isSurveyed(heads[index]) ? ofFile.map((split) => ({ ...split, dateFormat, timestampFormat })) : [],
  );
  const results = await survey<Findings[], CsvSurvey>(reading, 'infer CSV types', surveyCsv, surveyed);
  let next = 0;
  return heads.map((head, index) => {
    if (!isSurveyed(head)) return undefined;
    const [all = head.names.map(noFindings), ...others] = results.slice(next, (next += splits[index].length));
    for (const ofSplit of others) ofSplit.forEach((more, at) => addFindings(all[at], more));
    return all;
  });
}

/**
 * No look at the bytes near a cut can tell whether it falls within quotes. So a job finds what each split does to a
 * quote that is open at its start, and to none, and the answers are chained from the start of the file.
 */
async function findSplits(reading: Reading, heads: readonly Head[]): Promise<CsvSplit[][]> {
  const bytes = spanBytes(reading);
  const splits = reading.files.map((file, index) => {
    const { dialect, bytes: headBytes } = heads[index];
    const spans = dialect.width > 0 ? byteSpans(file, bytes, headBytes) : [];
    return spans.map(({ start, end }) => ({ file: { ...file, start, end }, dialect, startsInQuotes: false }));
  });
  const followed = splits.flatMap((ofFile) =>
    ofFile
      .slice(1)
      .flatMap((next, at) => (next.dialect.quote < 0 || !next.dialect.multiLine ? [] : [{ split: ofFile[at], next }])),
  );
  const ends = await survey<boolean[], CsvSplit>(
    reading,
    'find CSV quotes',
    findCsvQuotes,
    followed.map(({ split }) => split),
  );
  followed.forEach(({ split, next }, at) => (next.startsInQuotes = ends[at][Number(split.startsInQuotes)]));
  return splits;
}

function textColumns({ names }: Head): CsvColumn[] {
  return names.map((name, position) => ({ name, position, type: STRING }));
}

/** By name where the header has all the names. Otherwise by position, as in Spark, unless the header contradicts that. */
function declaredColumns(
  path: string,
  { names, dialect }: Head,
  schema: readonly Field[],
  options: CsvOptions,
): CsvColumn[] {
  const { header, decimal, dateOrder } = options;
  const positions = new Map(names.map((name, position) => [folded(name), position]));
  const byName = schema.map((field) => ({
    ...field,
    position: positions.get(folded(field.name)) ?? -1,
    decimal,
    dateOrder,
    pattern: patternFor(field.type, options),
  }));
  const missing = byName.find(({ position }) => position < 0);
  if (names.length === 0 || (header && !missing)) return byName;
  const agrees = byName.every(({ name, position }, index) => position < 0 || sameName(name, names[index] ?? ''));
  if (schema.length >= dialect.width && schema.length <= names.length && (agrees || !header))
    return byName.map((field, position) => ({ ...field, position }));
  throw new FiresteelError(
    header && missing
      ? `The schema has "${missing.name}", but the header of ${path} does not. ${suggestion(missing.name, names)}`
      : `The schema has ${plural(schema.length, 'column')}, but ${path} has ${names.length}. Check sep and skipRows.`,
  );
}
