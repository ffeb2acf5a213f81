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
import { findSeparator, isNamedTsv, isProse, mayJoinItems } from './separator.js';
import { findEmptyTop, findTitle, mayHaveLaterHeader } from './title.js';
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
    trimsStart: options.ignoreLeadingWhiteSpace ?? false,
    trimsEnd: options.ignoreTrailingWhiteSpace ?? false,
    skipsEmptyRows: options.skipEmptyRows ?? true,
  };
  const names = first?.fields.slice(0, dialect.widthMax).map((name) => (options.header ? name.trim() : ''));
  const bytes = 4 + sum(lines.slice(0, skippedLines).map(({ length }) => 2 * length + 4));
  const isMisnamed = given === undefined && found !== '\t' && isNamedTsv(path);
  const advice = isMisnamed
    ? `${path} has no tabs, and is split at ${JSON.stringify(found)}. If it has one column, pass { sep: '\\t' }.`
    : adviceOn(path, rows, options);
  return { dialect, names: distinctNames(names ?? []), bytes, warning: warning ?? advice };
}

/** For what is read as it stands, but is likely to be meant otherwise. */
function adviceOn(path: string, rows: readonly Row[], options: CsvOptions): string | undefined {
  if (options.header && options.skipRows === undefined && mayHaveLaterHeader(rows))
    return `The first row of ${path} is taken for its header. If the names are in a later row, pass skipRows; if not, pass { skipRows: 0 }.`;
  const isPadded = rows.length > 1 && rows[0].fields.length > 1 && isProse(rows.slice(0, 2));
  if (!isPadded || options.ignoreLeadingWhiteSpace !== undefined) return undefined;
  return `In ${path} a space follows each separator, and text keeps it. Pass { ignoreLeadingWhiteSpace: true } to drop it.`;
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
  const doubt = (row: Row): string =>
    `The header of ${path} could be ${text(all[0])} or, if that is a title, ${text(row)}. Pass { skipRows: 0 } for the first, or { skipRows: ${row.linesBefore} } for the second.`;
  if (title?.isClear) {
    const warning = `Skipped ${text(filled[0])} as a title in ${path}. Pass { skipRows: 0 } to keep it.`;
    return { separator, rows: all.slice(title.header), warning };
  }
  if (!isSure && all[0]?.fields.length === 1) {
    const sep = JSON.stringify(separator);
    const warning = `${path} is not split at ${sep}, as its first row has none. If that row is a title, pass { skipRows: ${all[0].linesThrough} }.`;
    return { ...layoutOf(path, ',', true, rowsWith, { header, skipRows: skipRows ?? 0 }), warning };
  }
  if (!header) return { separator, rows: filled.length > 0 ? filled : all };
  const later = title ?? (all.length > 0 && !isFilled(all[0]) ? findEmptyTop(all) : undefined);
  if (!later) {
    const isUnnamed = skipRows === undefined && filled.length > 0 && filled[0] !== all[0];
    return { separator, rows: all, warning: isUnnamed ? `${doubt(filled[0])} The first is taken.` : undefined };
  }
  if (later.isClear || (skipRows ?? 0) > 0) return { separator, rows: all.slice(later.header) };
  if (skipRows === 0) return { separator, rows: all };
  // With the first row as its header, a rectangular file loses nothing.
  if (all[0].fields.length < all[later.header].filled) throw new FiresteelError(doubt(all[later.header]));
  return { separator, rows: all, warning: `${doubt(all[later.header])} The first is taken.` };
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
