/** From a line of text to its numbers. */

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?$/i;

/** Longer runs of digits may need rounding, which is left to `Number`. */
const EXACT_DIGITS_MAX = 15;

const enum Code {
  End = -1,
  Tab = 9,
  Space = 32,
  Plus = 43,
  Comma = 44,
  Minus = 45,
  Point = 46,
  Zero = 48,
  Nine = 57,
  Semicolon = 59,
  UpperE = 69,
  LowerE = 101,
}

export function isComment(line: string): boolean {
  return /^[\s"]*[%#]/.test(line);
}

/** Without quotes, and without the empty ones that spreadsheets leave at the end. A line has one kind of separator. */
export function fieldsOf(line: string): string[] {
  const separator = [';', '|', ','].find((each) => line.includes(each)) ?? /\s+/;
  const fields = line
    .trim()
    .split(separator)
    .map((field) =>
      field
        .trim()
        .replace(/^"(.*)"$/, '$1')
        .trim(),
    );
  while (fields.at(-1) === '') fields.pop();
  return fields;
}

/** It takes what C, Fortran, Python and JavaScript print. */
export function numberOf(field: string): number | undefined {
  const text = field.replace('\u2212', '-');
  if (DECIMAL.test(text)) return Number(text.replace(/d/i, 'e'));
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return /^[+-]?nan$/i.test(text) ? NaN : undefined;
}

/** Fills `numbers` from an ordinary line, several times faster than the functions above. False for any other line. */
export function scanNumbers(line: string, numbers: Float64Array): boolean {
  let at = skipBlanks(line, 0);
  let separator: Code | undefined;
  for (let field = 0; ; field++) {
    const start = at;
    let whole = 0;
    for (let code: Code; (code = codeAt(line, at)) >= Code.Zero && code <= Code.Nine; at++)
      whole = 10 * whole + (code - Code.Zero);
    const digitsEnd = at;
    while (isNumeral(codeAt(line, at))) at++;
    numbers[field] = at === digitsEnd && at - start <= EXACT_DIGITS_MAX ? whole : Number(line.slice(start, at));
    if (at === start || Number.isNaN(numbers[field])) return false;
    at = skipBlanks(line, at);
    if (field === numbers.length - 1) return at === line.length;
    const code = codeAt(line, at);
    const gap = code === Code.Comma || code === Code.Semicolon ? code : Code.Space;
    if (gap !== (separator ??= gap)) return false;
    if (gap !== Code.Space) at = skipBlanks(line, at + 1);
  }
}

/** Reading past the end would send the whole loop back to the interpreter. */
function codeAt(line: string, at: number): Code {
  return at < line.length ? line.charCodeAt(at) : Code.End;
}

function skipBlanks(line: string, from: number): number {
  let at = from;
  while (codeAt(line, at) === Code.Space || codeAt(line, at) === Code.Tab) at++;
  return at;
}

function isNumeral(code: Code): boolean {
  const isSign = code === Code.Plus || code === Code.Minus;
  return (
    (code >= Code.Zero && code <= Code.Nine) ||
    code === Code.Point ||
    isSign ||
    code === Code.UpperE ||
    code === Code.LowerE
  );
}
