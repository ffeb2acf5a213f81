/** What the first lines of a file say: its separator, where its table starts, and its names. */
import { getOrCreate, sum } from '../../../core/collections.js';
import { FiresteelError } from '../../../core/errors.js';
import { checkEncoding } from '../../../core/rdd/sources.js';
import { preview } from '../../../core/text.js';
import { folded } from '../../names.js';
import { checkWidth } from '../../types/widening.js';
import { markOf, separatorOf, type CsvOptions } from './options.js';
import { QUOTE_REMEDY, type Dialect } from './records.js';
import { isFilled, rowsOf, type Row } from './rows.js';
import { findSeparator, isNamedTsv, mayJoinItems } from './separator.js';
import { findEmptyTop, findTitle } from './title.js';
import type { Marks } from './tokenizer.js';

/** How many lines are judged, after those that `skipRows` names. */
export const HEAD_LINES = 200;

export interface Head {
  readonly dialect: Dialect;
  /** Up to `dialect.widthMax`. One past `dialect.width` is a column only if some row has a value there. */
  readonly names: readonly string[];
  /** The lines before the data end within this many bytes. */
  readonly bytes: number;
  /** A guess that the user should hear of. */
  readonly warning: string | undefined;
}

interface Layout {
  readonly separator: string;
  /** From the header on, or with no header from the first row. */
  readonly rows: readonly Row[];
  readonly warning?: string;
}

/** `lines` are UTF-8. With `isWhole`, the file has no others. */
export function headOf(path: string, lines: readonly Buffer[], isWhole: boolean, options: CsvOptions): Head {
  // Excel's way to name the separator.
  const declared = options.skipRows === undefined ? /^sep=([\t -~])$/i.exec(String(lines[0]))?.[1] : undefined;
  const before = options.skipRows ?? (declared ? 1 : 0);
  const given = options.sep === undefined ? declared : separatorOf(options.sep, options.quote);
  const marksFor = (separator: string): Marks => ({
    separator,
    quote: markOf(options.quote ?? '"', 'quote'),
    escape: markOf(options.escape, 'escape'),
    comment: markOf(options.comment, 'comment'),
    multiLine: options.multiLine ?? true,
  });
  const known = new Map<string, Row[]>();
  const rowsWith = (separator: string): Row[] =>
    getOrCreate(known, separator, () => rowsOf(lines, before, marksFor(separator)));
  const candidateRows = (separator: string): Row[] =>
    lines.some((line) => line.includes(separator.charCodeAt(0))) ? rowsWith(separator).filter(isFilled) : [];
  const found = given ?? findSeparator(path, options.header === true, candidateRows);
  const isSure = given !== undefined || isNamedTsv(path) || !mayJoinItems(found);
  const { separator, rows, warning } = layoutOf(path, found, isSure, rowsWith, options);
  const first = rows.at(0);
  if (!first && !isWhole)
    throw new FiresteelError(`${path} has no whole row in its first ${HEAD_LINES} lines. Check skipRows and quote.`);
  if (!first && rowsOf(lines, before, { ...marksFor(separator), multiLine: false }).some(isFilled))
    throw new FiresteelError(`The first row of ${path} opens a quote that is never closed. ${QUOTE_REMEDY}.`);
  const widthMax = first?.fields.length ?? 0;
  // A header may end in empty names, over columns that are empty or not.
  const width = options.header ? Math.min(widthMax, Math.max(1, ...rows.map(({ filled }) => filled))) : widthMax;
  checkWidth(width);
  const skippedLines = options.header ? (first?.linesThrough ?? lines.length) : before;
  const dialect: Dialect = {
    ...marksFor(separator),
    encoding: checkEncoding(options.encoding),
    skippedLines,
    width,
    widthMax: isWhole ? width : widthMax,
    mode: options.mode ?? 'FAILFAST',
    nullValues: [options.nullValue ?? []].flat(),
    skipsEmptyRows: options.skipEmptyRows ?? true,
  };
  const names = first?.fields.slice(0, dialect.widthMax).map((name) => (options.header ? name.trim() : ''));
  const bytes = 4 + sum(lines.slice(0, skippedLines).map(({ length }) => 2 * length + 4));
  return { dialect, names: distinctNames(names ?? []), bytes, warning };
}

function layoutOf(
  path: string,
  separator: string,
  isSure: boolean,
  rowsWith: (separator: string) => Row[],
  { header, skipRows }: CsvOptions,
): Layout {
  const all = rowsWith(separator);
  const filled = all.filter(isFilled);
  const title = header && skipRows === undefined ? findTitle(all, isSure) : undefined;
  const text = ({ fields, filled: count }: Row): string => preview(fields.slice(0, count || undefined).join(separator));
  const doubt = (top: Row, row: Row): Error =>
    new FiresteelError(
      `The header of ${path} could be ${text(top)} or, if that is a title, ${text(row)}. Pass { skipRows: 0 } for the first, or { skipRows: ${row.linesBefore} } for the second.`,
    );
  if (title) {
    if (!title.isClear) throw doubt(all[0], all[title.header]);
    const warning = `Skipped ${text(filled[0])} as a title in ${path}. Pass { skipRows: 0 } to keep it.`;
    return { separator, rows: all.slice(title.header), warning };
  }
  if (!isSure && all[0]?.fields.length === 1) {
    const sep = JSON.stringify(separator);
    const warning = `${path} is not split at ${sep}, as its first row has none. If that row is a title, pass { skipRows: ${all[0].linesThrough} }.`;
    return { ...layoutOf(path, ',', true, rowsWith, { header, skipRows: skipRows ?? 0 }), warning };
  }
  if (!header) return { separator, rows: filled.length > 0 ? filled : all };
  if (all.length === 0 || isFilled(all[0])) return { separator, rows: all };
  const next = findEmptyTop(all);
  if (next && !next.isClear && skipRows === undefined) throw doubt(all[0], all[next.header]);
  return { separator, rows: next && (next.isClear || skipRows !== 0) ? all.slice(next.header) : all };
}

/** As in Spark, an empty name becomes `_c` and its position, and a repeated one gets its position added. */
function distinctNames(given: readonly string[]): string[] {
  const uses = new Map<string, number>();
  for (const name of given) uses.set(folded(name), (uses.get(folded(name)) ?? 0) + 1);
  return given.map((name, index) => {
    if (name !== '' && uses.get(folded(name)) === 1) return name;
    let made = `${name || '_c'}${index}`;
    while (uses.has(folded(made))) made += '_';
    uses.set(folded(made), 1);
    return made;
  });
}
