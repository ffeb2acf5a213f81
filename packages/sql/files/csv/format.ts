/** The driver's side of reading CSV. */
import { FiresteelError } from '../../../core/errors.js';
import { plural, preview } from '../../../core/text.js';
import { folded, sameName, suggestion } from '../../names.js';
import { isNested, STRING, typeName, type Field } from '../../types/data-type.js';
import { byteSpans, spanBytes, survey, type DescribedFile, type Format, type Reading } from '../format.js';
import { readHead, type Head } from './head.js';
import { addFindings, conclude, noFindings, type Findings, type Spelling } from './inference.js';
import type { CsvOptions } from './options.js';
import { findCsvQuotes, surveyCsv, type CsvColumn } from './reader.js';
import type { CsvSplit } from './records.js';

/** How much larger a gzip file is taken to be once inflated. */
export const GZIP_GROWTH = 8;

export function csvFormat(options: CsvOptions, schema: readonly Field[] | undefined): Format {
  const odd = schema?.find(({ type }) => isNested(type) || type.kind === 'binary');
  if (odd)
    throw new FiresteelError(`CSV cannot hold ${typeName(odd.type)}, the type of "${odd.name}". Read it as a string.`);
  let heads: Head[] | undefined;
  const headsOf = async ({ sc, files }: Reading): Promise<Head[]> => {
    if (heads) return heads;
    const found: Head[] = [];
    for (const file of files) found.push(await readHead(file, options));
    const titled = found.findIndex(({ title }) => title !== undefined);
    if (titled >= 0) {
      const message = `Skipped ${preview(found[titled].title)} as a title in ${files[titled].path}. Pass { skipRows: 0 } to keep it.`;
      sc.engine.driver.log.write('warn', message);
    }
    return (heads = found);
  };
  return {
    name: 'csv',
    preview: async (reading) => (await headsOf(reading)).flatMap(({ names }) => names),
    describe: async (reading) => describe(reading, await headsOf(reading), options, schema),
  };
}

async function describe(
  reading: Reading,
  heads: readonly Head[],
  options: CsvOptions,
  schema: readonly Field[] | undefined,
): Promise<DescribedFile[]> {
  const given: Spelling = { decimal: options.decimal, dateOrder: options.dateOrder };
  const declared =
    schema && heads.map((head, index) => declaredColumns(reading.files[index].path, head, schema, options.header));
  const splits = await findSplits(reading, heads);
  const findings =
    options.inferSchema &&
    !schema &&
    (await survey<Findings[], CsvSplit>(reading, 'infer CSV types', surveyCsv, splits.flat()));
  return reading.files.map((file, index): DescribedFile => {
    const { names, dialect } = heads[index];
    let columns: CsvColumn[] =
      declared?.[index].map((column) => ({ ...column, ...given })) ??
      names.map((name, position) => ({ name, position, type: STRING }));
    if (findings) {
      const all = names.map(noFindings);
      for (const ofSplit of findings.splice(0, splits[index].length))
        ofSplit.forEach((more, at) => addFindings(all[at], more));
      const separator = String.fromCharCode(dialect.separator);
      columns = conclude(all, given, { path: file.path, names, separator }).map((found, at) => ({
        ...columns[at],
        ...found,
      }));
    }
    const startsInQuotes = new Map(splits[index].map((split) => [split.file.start, split.startsInQuotes]));
    return {
      fields: columns,
      spans: splits[index].map(({ file: { start, end } }) => ({ start, end, bytes: end - start })),
      isText: true,
      sizeOf: (wanted) =>
        (file.fileSize * (file.compression ? GZIP_GROWTH : 1) * (wanted.length + 1)) / (columns.length + 1),
      input: ({ start, end }, wanted) => ({
        kind: 'csv',
        file: { ...file, start, end },
        dialect,
        startsInQuotes: startsInQuotes.get(start) === true,
        columns: wanted.map(({ position, type }) => ({ ...columns[position], type })),
      }),
    };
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
    ofFile.slice(1).flatMap((next, at) => (next.dialect.quote < 0 ? [] : [{ split: ofFile[at], next }])),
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

/** By name where the header has all the names. Otherwise by position, as in Spark, unless the header contradicts that. */
function declaredColumns(path: string, { names }: Head, schema: readonly Field[], hasHeader = false): CsvColumn[] {
  const positions = new Map(names.map((name, position) => [folded(name), position]));
  const byName = schema.map((field) => ({ ...field, position: positions.get(folded(field.name)) ?? -1 }));
  const missing = byName.find(({ position }) => position < 0);
  if (names.length === 0 || (hasHeader && !missing)) return byName;
  const agrees = byName.every(({ name, position }, index) => position < 0 || sameName(name, names[index] ?? ''));
  if (names.length === schema.length && (agrees || !hasHeader))
    return byName.map((field, position) => ({ ...field, position }));
  throw new FiresteelError(
    hasHeader && missing
      ? `The schema has "${missing.name}", but the header of ${path} does not. ${suggestion(missing.name, names)}`
      : `The schema has ${plural(schema.length, 'column')}, but ${path} has ${names.length}. Check sep and skipRows.`,
  );
}
