/** Tables and schemas as Spark prints them. */
import { plural } from '../../core/text.js';
import { isNested, typeName, type DataType, type Field } from '../types/data-type.js';

/** Control characters are shown by their codes, so that data cannot steer a terminal. */
function printable(text: string): string {
  const escaped = (character: string): string =>
    ({ '\n': '\\n', '\r': '\\r', '\t': '\\t' })[character] ??
    `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return text.replace(/\p{Cc}/gu, escaped);
}

/** From DuckDB's text for a float or a double to Spark's. */
export function formatFloat(text: string): string {
  const size = Math.abs(Number(text));
  if (Number.isNaN(size)) return text.includes('nan') ? 'NaN' : text.replace('inf', 'Infinity');
  if (size === 0 || (size >= 1e-3 && size < 1e7)) return text;
  const [digits, exponent] = Number(text).toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}

/** `rows` has one more than `count` if there are more to be had. */
export function formatTable(
  names: readonly string[],
  rows: readonly (string | null)[][],
  count: number,
  truncate: number | false,
): string {
  const cell = (text: string | null): string[] => {
    const characters = [...printable(text ?? 'NULL')];
    if (truncate === false || characters.length <= truncate) return characters;
    return truncate < 4 ? characters.slice(0, truncate) : [...characters.slice(0, truncate - 3), ...'...'];
  };
  const table = [names.map((name) => [...printable(name)]), ...rows.slice(0, count).map((row) => row.map(cell))];
  const widths = names.map((_, column) => table.reduce((most, row) => Math.max(most, row[column].length), 3));
  const [header, ...body] = table.map((row) => {
    const padded = row.map((characters, column) => {
      const padding = ' '.repeat(widths[column] - characters.length);
      return truncate === false ? characters.join('') + padding : padding + characters.join('');
    });
    return `|${padded.join('|')}|`;
  });
  const rule = `+${widths.map((width) => '-'.repeat(width)).join('+')}+`;
  const note = rows.length > count ? [`only showing top ${plural(count, 'row')}`] : [];
  return [rule, header, rule, ...body, rule, ...note].join('\n');
}

export function formatSchema(fields: readonly Field[]): string {
  const lines = (level: readonly Field[], indent: string): string[] =>
    level.flatMap(({ name, type }) => [
      `${indent}-- ${printable(name)}: ${isNested(type) ? type.kind : typeName(type)}`,
      ...lines(partsOf(type), `${indent}    |`),
    ]);
  return ['root', ...lines(fields, ' |')].join('\n');
}

function partsOf(type: DataType): readonly Field[] {
  if (type.kind === 'array') return [{ name: 'element', type: type.element }];
  if (type.kind !== 'map') return type.kind === 'struct' ? type.fields : [];
  return (['key', 'value'] as const).map((name) => ({ name, type: type[name] }));
}
