/** Putting arrays together, and taking arrays, maps and structs apart. */
import { FiresteelError } from '../../core/errors.js';
import { sameName, suggestion } from '../names.js';
import { mappedSql } from '../sql-text.js';
import { arrayType, LONG, VOID, type DataType } from '../types/data-type.js';
import { cast, coerce, described, unify } from './casts.js';
import {
  castSql,
  isCall,
  literalValue,
  makeCall,
  newAttribute,
  toText,
  type Call,
  type Expression,
} from './expression.js';
import { literal, nullOf } from './literals.js';

export function arrayOf(elements: readonly Expression[]): Call {
  const args = unify(elements, 'array');
  const type = arrayType(args[0]?.type ?? VOID, args.length);
  return makeCall('array', type, args, (...all) => castSql(`[${all.join(', ')}]`, type));
}

/** Null where there is no such element or key. An array that the query puts together is never built for this. */
export function itemOf(container: Expression, key: Expression): Expression {
  const { type } = container;
  const constant = literalValue(key);
  const text = (x: string, at: string): string => `${x}[${at}]`;
  if (type.kind === 'void') return container;
  if (typeof constant === 'string' && hasFields(type)) return fieldOf(container, constant);
  if (type.kind === 'map') {
    const args = [container, coerce(key, type.key, 'getItem')];
    return makeCall('getItem', type.value, args, (map, at) => `map_extract_value(${map}, ${at})`, { text });
  }
  if (type.kind !== 'array') throw new FiresteelError(`getItem needs an array or a map, not ${described(container)}.`);
  if (isCall(container, 'array') && typeof constant === 'number') {
    return container.args[constant] ?? nullOf(type.element);
  }
  const args = [container, cast(coerce(key, LONG, 'getItem'), LONG)];
  const sql = (list: string, at: string): string => `list_extract(${list}, greatest(${at} + 1, 0))`;
  return makeCall('getItem', type.element, args, sql, { text });
}

function hasFields(type: DataType): boolean {
  return (type.kind === 'array' ? type.element : type).kind === 'struct';
}

/** As in Spark, an array of structs gives an array, and for a map the name is a key. */
export function fieldOf(struct: Expression, name: string): Expression {
  const { type } = struct;
  if (type.kind === 'void') return struct;
  if (type.kind === 'map') return itemOf(struct, literal(name));
  if (type.kind === 'array' && hasFields(type)) {
    const field = fieldOf(newAttribute(toText(struct), type.element), name) as Call;
    const sql = (list: string): string => mappedSql(list, field.sql);
    return makeCall('getField', arrayType(field.type), [struct], sql, { text: field.text });
  }
  if (type.kind !== 'struct')
    throw new FiresteelError(`${described(struct)} is not a struct, and has no field "${name}".`);
  const index = type.fields.findIndex((field) => sameName(field.name, name));
  if (index < 0) {
    const known = type.fields.map((field) => field.name);
    throw new FiresteelError(`There is no field "${name}" in that struct. ${suggestion(name, known)}`);
  }
  const sql = (x: string): string => `struct_extract_at(${x}, ${index + 1})`;
  return makeCall('getField', type.fields[index].type, [struct], sql, { text: (x) => `${x}.${name}` });
}
