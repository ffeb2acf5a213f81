/**
 * The only ways in which a user's text enters a query. Columns go by number inside a query, so names are needed
 * just for the fields of structs and the columns of written files.
 */
import { FiresteelError } from '../core/errors.js';
import { preview } from '../core/text.js';

export function stringSql(text: string): string {
  if (/^[ -~]*$/.test(text)) return quotedSql(text);
  checkWellFormed(text);
  return `decode(${bytesSql(Buffer.from(text))})`;
}

export function bytesSql(bytes: Uint8Array): string {
  return `from_hex('${Buffer.from(bytes).toString('hex')}')`;
}

/** For the places where DuckDB takes a quoted string and no expression. */
export function quotedSql(text: string, quote = "'"): string {
  checkWellFormed(text);
  if (text.includes('\0')) throw new FiresteelError(`${preview(text)} holds a NUL character, which a name may not.`);
  return quote + text.replaceAll(quote, quote + quote) + quote;
}

export function nameSql(name: string): string {
  if (name === '') throw new FiresteelError('A column or field that is stored needs a name. Give it one with alias().');
  return quotedSql(name, '"');
}

/** DuckDB takes every path that it reads as a glob. */
export function pathSql(path: string): string {
  return stringSql(path.replace(/[*?[]/g, '[$&]'));
}

export function failureSql(message: string, value?: string): string {
  return `error(${stringSql(message)}${value === undefined ? '' : ` || CAST(${value} AS VARCHAR)`})`;
}

/** `body`, in which `name` stands for `value`. That is computed once, however often it is used. */
export function bindingSql(name: string, value: string, body: string): string {
  return `list_transform([${value}], lambda ${name}: ${body})[1]`;
}

let lambdaDepth = 0;

/** A lambda whose parameter hides none of those around it. */
export function lambdaSql(body: (parameter: string) => string): string {
  const name = `each_${lambdaDepth++}`;
  try {
    return `lambda ${name}: ${body(name)}`;
  } finally {
    lambdaDepth--;
  }
}

/** The list of what `body` makes of each element. */
export function mappedSql(list: string, body: (element: string) => string): string {
  return `list_transform(${list}, ${lambdaSql(body)})`;
}

/** `body` over a `value` that is computed once, however often it is used. */
export function onceSql(value: string, body: (value: string) => string): string {
  return `${mappedSql(`[${value}]`, body)}[1]`;
}

/** For a `body` that repeats its argument. A short one is quicker copied, but copies of copies would multiply. */
export function sharingSql(value: string, body: (value: string) => string): string {
  return value.length <= 200 ? body(value) : onceSql(value, body);
}

/** `body`, made fit to repeat each of its arguments. */
export function sharing(body: (...values: string[]) => string): (...values: string[]) => string {
  const from = (done: string[], rest: string[]): string =>
    rest.length === 0 ? body(...done) : sharingSql(rest[0], (value) => from([...done, value], rest.slice(1)));
  return (...values) => from([], values);
}

/** Null where `body` fails. A failure of one of its arguments still counts. */
export function attemptSql(values: readonly string[], body: (...values: string[]) => string): string {
  const fields = values.map((value, index) => `v${index}: ${value}`);
  return values.every((value) => /^(c\d+|\(\d+\))$/.test(value))
    ? `TRY(${body(...values)})`
    : onceSql(`{${fields.join(', ')}}`, (all) => `TRY(${body(...values.map((_, index) => `${all}.v${index}`))})`);
}

/** A query must select something, even where only its number of rows matters. */
export function listSql(items: readonly string[]): string {
  return items.length > 0 ? items.join(', ') : 'true AS placeholder';
}

export function checkWellFormed(text: string): void {
  if (text.isWellFormed()) return;
  throw new FiresteelError(
    `${preview(text)} has half of a surrogate pair, which UTF-8 cannot hold. Mend it with toWellFormed().`,
  );
}
