/** Values as Spark writes them in a cast to string. */
import { mappedSql, sharing } from '../sql-text.js';
import type { DataType } from '../types/data-type.js';
import type { Template } from './expression.js';

const plain: Template = (x) => `CAST(${x} AS VARCHAR)`;

export interface TextStyle {
  /** For a null within an array, a map or a struct. */
  readonly nullText: string;
  readonly bytes: Template;
}

export function toTextSql(
  type: DataType,
  style: TextStyle = { nullText: 'null', bytes: (x) => `decode(${x})` },
): Template {
  const part = (x: string, of: DataType): string => `coalesce(${toTextSql(of, style)(x)}, '${style.nullText}')`;
  const listed = (x: string, [open, close]: string, parts: string): string =>
    `CASE WHEN ${x} IS NOT NULL THEN concat('${open}', list_aggregate(${parts}, 'string_agg', ', '), '${close}') END`;
  switch (type.kind) {
    case 'binary':
      return style.bytes;
    case 'float':
    case 'double':
      return sharing(floatSql);
    case 'decimal':
      // With no room for a whole part DuckDB writes `.5`.
      return type.precision === type.scale ? (x) => `replace(${plain(x)}, '.', '0.')` : plain;
    case 'date':
    case 'timestamp':
      return sharing((x) => {
        const rest = `regexp_replace(${plain(x)}, '^\\d+| \\(BC\\)', '', 'g')`;
        return `CASE WHEN ${hasOrdinaryYearSql(x)} THEN ${plain(x)} ELSE ${yearSql(x, 4)} || ${rest} END`;
      });
    case 'array':
      return sharing((x) =>
        listed(
          x,
          '[]',
          mappedSql(x, (each) => part(each, type.element)),
        ),
      );
    case 'map': {
      const entry: Template = (each) =>
        `${part(`${each}.key`, type.key)} || ' -> ' || ${part(`${each}.value`, type.value)}`;
      return sharing((x) => listed(x, '{}', mappedSql(`map_entries(${x})`, entry)));
    }
    case 'struct':
      return sharing((x) => {
        const fields = type.fields.map((field, at) => part(`struct_extract_at(${x}, ${at + 1})`, field.type));
        return listed(x, '{}', `[${fields.join(', ')}]`);
      });
    default:
      return plain;
  }
}

export function hasOrdinaryYearSql(time: string): string {
  return `(${time} >= DATE '0001-01-01' AND ${time} < DATE '10000-01-01')`;
}

/** At least `width` digits. From a width of 4, a year that has more gets a plus sign. */
export function yearSql(time: string, width: number): string {
  const year = `year(${time})`;
  const sign = `CASE WHEN ${year} < 0 THEN '-' WHEN ${width} >= 4 AND ${year} >= 1e${width} THEN '+' ELSE '' END`;
  return `(${sign} || printf('%0${width}d', abs(${year})))`;
}

/** As Java has it: `0.001` and `1234567.0`, but `1.0E-4` and `1.0E7`. */
function floatSql(x: string): string {
  const text = plain(x);
  // Short, since a table may have hundreds of such columns, and every task plans each.
  const digits = `regexp_replace(replace(split_part(${text}, 'e', 1), '.', '') || '0', '0*([1-9])(\\d+?)0*$', '\\1.\\2E')`;
  // DuckDB itself has an exponent below 1e-4.
  const exponent = `coalesce(TRY_CAST(split_part(${text}, 'e', 2) AS INTEGER), CASE WHEN abs(${x}) < 1 THEN -4 ELSE instr(ltrim(${text}, '-'), '.') - 2 END)`;
  const isPlain = `(abs(${x}) >= 1e-3 AND abs(${x}) < 1e7) OR ${x} = 0`;
  return `CASE WHEN ${isPlain} THEN ${text} WHEN isfinite(${x}) THEN ${digits} || ${exponent} WHEN isnan(${x}) THEN 'NaN' ELSE replace(${text}, 'inf', 'Infinity') END`;
}
