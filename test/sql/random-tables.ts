/** Random rectangular tables, and the CSV files that programs and spreadsheets would make of them. */
import fc from 'fast-check';

export type Cell = string | number | null;

const pick = <T>(...values: T[]) => fc.constantFrom(...values);
const word = pick('rent', 'Oslo', 'leek', 'Zoë', 'talks', 'fair', 'pear', 'Graz', 'bus', 'red', 'June', 'x');
const digits = (count: number) => fc.integer({ min: 10 ** (count - 1), max: 10 ** count - 1 });
const joined = <T>(item: fc.Arbitrary<T>, gap: string, minLength: number, maxLength = minLength) =>
  fc.array(item, { minLength, maxLength }).map((items) => items.join(gap));
const phrase = joined(word, ' ', 2, 3);

/** Text that a guess could take for a number or a date. */
const CODES = [
  joined(fc.integer({ min: 100, max: 255 }), '.', 4),
  ...[' ', '.', ','].map((gap) => joined(digits(3), gap, 3)),
  digits(4).map((n) => `0${n}`),
  digits(9).map((n) => `+${n}`),
  joined(digits(2), 'E', 2),
  joined(fc.integer({ min: 10, max: 12 }), '.', 3),
];

const COLUMNS: fc.Arbitrary<Cell>[] = [
  word,
  phrase,
  fc.integer({ min: -500, max: 5000 }),
  fc.integer({ min: 0, max: 9999 }).map((n) => n + 0.25),
  ...['|', ';', ', '].map((gap) => joined(word, gap, 1, 3)),
  fc.tuple(word, pick('"', '\n', '\t', ' "a" '), word).map((parts) => parts.join('')),
  // Remarks beside the table.
  fc.oneof({ weight: 4, arbitrary: fc.constant(null) }, { weight: 1, arbitrary: phrase }),
  ...CODES,
];

const table = fc
  .tuple(fc.array(pick(...COLUMNS), { minLength: 1, maxLength: 6 }), fc.integer({ min: 1, max: 8 }))
  .chain(([columns, rows]) =>
    fc.record({
      names: fc.tuple(...columns.map((_, at) => pick('', '', `c${at}`, `c${at}`, `c${at}`, `my column ${at}`))),
      rows: fc.array(fc.tuple(...columns.map((cell) => fc.option(cell, { freq: 8 }))), {
        minLength: rows,
        maxLength: rows,
      }),
    }),
  );

const dialect = fc.record({
  sep: pick(',', ',', ';', '\t', '|', '||', '§', '~^~'),
  quotesAll: fc.boolean(),
  end: pick('\n', '\r\n'),
  encoding: pick<BufferEncoding>('utf8', 'utf16le'),
});

export const csvFiles = fc.tuple(table, dialect).map(([{ names, rows }, { sep, quotesAll, end, encoding }]) => {
  const field = (cell: Cell) => {
    if (typeof cell !== 'string') return cell === null ? '' : String(cell).replace('.', sep === ';' ? ',' : '.');
    // One column shows no separator, so its writer may as well have had commas.
    const marks = `${sep}"\n${names.length === 1 ? ',' : ''}`;
    const isPlain = ![...marks].some((mark) => cell.includes(mark)) && (cell !== '' || names.length > 1);
    return isPlain && !quotesAll ? cell : `"${cell.replaceAll('"', '""')}"`;
  };
  const text = [names, ...rows].map((row) => row.map(field).join(sep) + end).join('');
  const bytes = Buffer.from(encoding === 'utf8' ? text : `\ufeff${text}`, encoding);
  // The separators that are not found by themselves, and that of a single column of numbers.
  const isGiven = !/^[,;\t|]$/.test(sep) || (names.length === 1 && sep === ';');
  return { names, rows, text, bytes, name: sep === '\t' ? 'data.tsv' : 'data.csv', sep: isGiven ? sep : undefined };
});
