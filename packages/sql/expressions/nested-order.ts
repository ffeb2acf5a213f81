/** In Spark a null within an array or a struct comes before all values, and in DuckDB after them. */
import { mappedSql, sharingSql } from '../sql-text.js';
import { arrayType, BOOLEAN, type DataType } from '../types/data-type.js';
import { makeCall, type Expression } from './expression.js';

/** What DuckDB orders as Spark orders `value`. It is null only where `value` is, and is `value` itself where that will do. */
export function orderKey(value: Expression): Expression {
  const { type } = value;
  if (type.kind !== 'array' && type.kind !== 'struct') return value;
  return makeCall('orderKey', keyType(type), [value], (x) => orderKeySql(x, type), { text: (x) => x });
}

function keyType(type: DataType): DataType {
  const struct = (...types: DataType[]): DataType => ({
    kind: 'struct',
    fields: types.map((each, index) => ({ name: `k${index}`, type: each })),
  });
  if (type.kind === 'array') return arrayType(struct(BOOLEAN, keyType(type.element)));
  return type.kind === 'struct' ? struct(...type.fields.flatMap((field) => [BOOLEAN, keyType(field.type)])) : type;
}

/** Each part comes after a flag that is false for null. */
export function orderKeySql(value: string, type: DataType): string {
  const flagged = (part: string, of: DataType): string[] => [`${part} IS NOT NULL`, orderKeySql(part, of)];
  const struct = (parts: string[]): string => `{${parts.map((part, index) => `k${index}: ${part}`).join(', ')}}`;
  if (type.kind === 'array') return mappedSql(value, (each) => struct(flagged(each, type.element)));
  if (type.kind !== 'struct') return value;
  return sharingSql(value, (x) => {
    const parts = type.fields.flatMap((field, at) => flagged(`struct_extract_at(${x}, ${at + 1})`, field.type));
    return `CASE WHEN ${x} IS NOT NULL THEN ${struct(parts)} END`;
  });
}
