/**
 * Sums and products of decimals, with Spark's types. Past 38 digits the places give way, down to six, and the exact
 * result is rounded with halves away from zero. DuckDB keeps every place, so it serves only where those fit.
 */
import { failureSql, onceSql, sharing } from '../sql-text.js';
import { DECIMAL_DIGITS_MAX, decimalType, typeName, type DecimalType } from '../types/data-type.js';
import { powerSql, SCALE_MIN, scaledSql, unscaledSql } from './decimal-division.js';
import { castSql, type Template } from './expression.js';

/** Half of a decimal's digits. The product of two such numbers fits in 128 bits. */
const HALF_DIGITS = DECIMAL_DIGITS_MAX / 2;

interface Operation {
  readonly result: DecimalType;
  readonly sql: Template;
}

function fitted(whole: number, places: number): DecimalType {
  const scale = Math.min(places, Math.max(SCALE_MIN, DECIMAL_DIGITS_MAX - whole));
  return decimalType(whole + scale, scale);
}

function wholeDigits({ precision, scale }: DecimalType): number {
  return precision - scale;
}

function widest(x: string, scale: number): string {
  return castSql(x, decimalType(DECIMAL_DIGITS_MAX, scale));
}

export function remainderType(a: DecimalType, b: DecimalType): DecimalType {
  return fitted(Math.min(wholeDigits(a), wholeDigits(b)), Math.max(a.scale, b.scale));
}

/** As wide as the result from the start, or DuckDB would compute in 64 bits and overflow. */
function exactly(symbol: string, a: DecimalType, b: DecimalType, result: DecimalType): Template {
  const wide = (x: string, { scale }: DecimalType): string => castSql(x, decimalType(result.precision, scale));
  return (x, y) => castSql(`(${wide(x, a)} ${symbol} ${wide(y, b)})`, result);
}

export function decimalSum(symbol: '+' | '-', a: DecimalType, b: DecimalType): Operation {
  const places = Math.max(a.scale, b.scale);
  const result = fitted(Math.max(wholeDigits(a), wholeDigits(b)) + 1, places);
  const exact = exactly(symbol, a, b, result);
  if (result.scale === places) return { result, sql: exact };
  const sql = sharing((x, y) => {
    const fits = `abs(CAST(${x} AS DOUBLE)) + abs(CAST(${y} AS DOUBLE)) < 9e${DECIMAL_DIGITS_MAX - places - 1}`;
    const kept = (value: string, { scale }: DecimalType): string =>
      widest(scale > result.scale ? `trunc(${value}, ${result.scale})` : value, result.scale);
    const rest = (value: string, { scale }: DecimalType): string =>
      widest(scale > result.scale ? `${value} - ${widest(`trunc(${value}, ${result.scale})`, scale)}` : '0', places);
    const two = widest(`'2e-${result.scale}'`, result.scale);
    // The way that a half goes depends on the sign of the total, so the rest is rounded with a small part of that.
    const inParts = onceSql(`${kept(x, a)} ${symbol} ${kept(y, b)}`, (total) => {
      const small = `greatest(least(${total}, ${two}), -${two})`;
      return `${total} - ${small} + ${castSql(`${widest(small, places)} + ${rest(x, a)} ${symbol} ${rest(y, b)}`, result)}`;
    });
    return `CASE WHEN ${fits} THEN ${exact(x, y)} ELSE ${castSql(inParts, result)} END`;
  });
  return { result, sql };
}

export function decimalProduct(a: DecimalType, b: DecimalType): Operation {
  const places = a.scale + b.scale;
  const result = fitted(wholeDigits(a) + wholeDigits(b) + 1, places);
  const exact = exactly('*', a, b, result);
  if (result.scale === places) return { result, sql: exact };
  const sql = sharing((x, y) => {
    const inHalves = roundedProductSql(x, y, a, b, result);
    const fits = `abs(CAST(${x} AS DOUBLE) * CAST(${y} AS DOUBLE)) < 9e${DECIMAL_DIGITS_MAX - places - 1}`;
    return places > DECIMAL_DIGITS_MAX ? inHalves : `CASE WHEN ${fits} THEN ${exact(x, y)} ELSE ${inHalves} END`;
  });
  return { result, sql };
}

/** Long multiplication of the unscaled digits in halves, which gives the 76 digits as a high and a low 38. */
function roundedProductSql(x: string, y: string, a: DecimalType, b: DecimalType, result: DecimalType): string {
  const power = (exponent: number): string => powerSql(exponent, 'UHUGEINT');
  const [base, dropped] = [power(HALF_DIGITS), a.scale + b.scale - result.scale];
  const rounded = (digits: string, count: number): string => `(${digits} + ${power(count)} // 2) // ${power(count)}`;
  const failure = failureSql(
    `Overflow in multiplication: the result is too large for ${typeName(result)}. Cast to double to accept rounding, or round a factor of `,
    `concat(${x}, ' * ', ${y})`,
  );
  const magnitude = (high: string, low: string): string =>
    dropped > DECIMAL_DIGITS_MAX
      ? rounded(high, dropped - DECIMAL_DIGITS_MAX)
      : `CASE WHEN ${high} >= ${power(dropped)} THEN ${failure} ELSE ${high} * ${power(DECIMAL_DIGITS_MAX - dropped)} + ${rounded(low, dropped)} END`;
  const unsigned = (value: string, type: DecimalType): string =>
    `CAST(abs(${unscaledSql(value, type, 'HUGEINT')}) AS UHUGEINT)`;
  const digits = onceSql(`{a: ${unsigned(x, a)}, b: ${unsigned(y, b)}}`, (given) => {
    const halves = ['a', 'b'].map(
      (name) => `${name}1: ${given}.${name} // ${base}, ${name}0: ${given}.${name} % ${base}`,
    );
    return onceSql(`{${halves.join(', ')}}`, (of) =>
      onceSql(`${of}.a1 * ${of}.b0 + ${of}.a0 * ${of}.b1 + (${of}.a0 * ${of}.b0) // ${base}`, (middle) =>
        magnitude(
          `(${of}.a1 * ${of}.b1 + ${middle} // ${base})`,
          `((${middle} % ${base}) * ${base} + (${of}.a0 * ${of}.b0) % ${base})`,
        ),
      ),
    );
  });
  return scaledSql(`sign(${x}) * sign(${y}) * CAST(${digits} AS HUGEINT)`, result);
}
