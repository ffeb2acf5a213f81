/** The type that holds the values of two others. */
import { FiresteelError } from '../../core/errors.js';
import { COLUMNS_MAX } from '../limits.js';
import { folded } from '../names.js';
import {
  arrayType,
  decimalType,
  DOUBLE,
  INTEGRAL_BITS,
  isFloating,
  isIntegral,
  isNumeric,
  isTemporal,
  TIMESTAMP,
  type DataType,
  type DecimalType,
  type Field,
} from './data-type.js';

/** Spark's, which has one to spare for a long. */
const DIGITS: Readonly<Record<string, number>> = { byte: 3, short: 5, integer: 10, long: 20 };

/** For an integral or decimal type. */
export function asDecimal(type: DataType): DecimalType {
  return type.kind === 'decimal' ? type : decimalType(DIGITS[type.kind], 0);
}

/** Where two types have nothing in common, at any depth, `fallback` stands in. */
export function commonType(a: DataType, b: DataType, fallback: DataType): DataType;
export function commonType(a: DataType, b: DataType, fallback?: DataType): DataType | undefined;
export function commonType(a: DataType, b: DataType, fallback?: DataType): DataType | undefined {
  if (a === b || b.kind === 'void') return a;
  if (a.kind === 'void') return b;
  if (isNumeric(a) && isNumeric(b)) return commonNumeric(a, b);
  if (a.kind === 'array' && b.kind === 'array') {
    const element = commonType(a.element, b.element, fallback);
    return element && arrayType(element, a.length === b.length ? a.length : undefined);
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [commonType(a.key, b.key, fallback), commonType(a.value, b.value, fallback)];
    return key && value && { kind: 'map', key, value };
  }
  if (a.kind === 'struct' && b.kind === 'struct') {
    const fields = mergeFields([a.fields, b.fields], (x, y) => commonType(x, y, fallback));
    return fields && { kind: 'struct', fields };
  }
  if (a.kind === b.kind) return a;
  return isTemporal(a) && isTemporal(b) ? TIMESTAMP : fallback;
}

function commonNumeric(a: DataType, b: DataType): DataType {
  if (isFloating(a) || isFloating(b)) return a.kind === b.kind ? a : DOUBLE;
  if (isIntegral(a) && isIntegral(b)) return INTEGRAL_BITS[a.kind] >= INTEGRAL_BITS[b.kind] ? a : b;
  const [x, y] = [asDecimal(a), asDecimal(b)];
  const scale = Math.max(x.scale, y.scale);
  // Past 38 digits the fraction is kept, and a value that is then too large is an error.
  return decimalType(Math.max(x.precision - x.scale, y.precision - y.scale) + scale, scale);
}

/** Fields by name, in the order and the spelling in which they first appear. Undefined if `merge` gives up. */
export function mergeFields<Merged extends DataType | undefined>(
  lists: Iterable<readonly Field[]>,
  merge: (a: DataType, b: DataType, name: string) => Merged,
): Field[] | Extract<Merged, undefined> {
  const merged = new Map<string, Field>();
  for (const fields of lists) {
    for (const field of fields) {
      const key = folded(field.name);
      const known = merged.get(key) ?? field;
      const type = known === field ? field.type : merge(known.type, field.type, key);
      if (!type) return undefined as Extract<Merged, undefined>;
      merged.set(key, type === known.type ? known : { name: known.name, type });
    }
    checkWidth(merged.size);
  }
  return [...merged.values()];
}

export function checkWidth(columns: number): void {
  if (columns <= COLUMNS_MAX) return;
  throw new FiresteelError(
    `There are over ${COLUMNS_MAX.toLocaleString('en-US')} columns or fields, which is the limit. Give a schema with fewer, or with a map.`,
  );
}
