/** Exact quotients of decimals. DuckDB's own are doubles, so these divide the unscaled digits as integers. */
import { bindingSql, failureSql } from '../sql-text.js';
import { DECIMAL_DIGITS_MAX, decimalType, typeName, type DecimalType } from '../types/data-type.js';
import { castSql, type Template } from './expression.js';

export const SCALE_MIN = 6;
const BIGINT_DIGITS = 18;

/** Spark's rule. Past 38 digits the fraction gives way, down to six places. */
export function quotientType(a: DecimalType, b: DecimalType): DecimalType {
  const whole = a.precision - a.scale + b.scale;
  const wanted = Math.max(SCALE_MIN, a.scale + b.precision + 1);
  const scale = Math.max(SCALE_MIN, Math.min(wanted, DECIMAL_DIGITS_MAX - whole));
  return decimalType(whole + scale, scale);
}

/** Halves go away from zero, and a zero divisor gives null. `result` has at least `a.scale - b.scale` places. */
export function quotientSql(a: DecimalType, b: DecimalType, result: DecimalType): Template {
  const shift = result.scale - a.scale + b.scale;
  const integer = Math.max(a.precision + shift, b.precision) <= BIGINT_DIGITS ? 'BIGINT' : 'HUGEINT';
  const message = `A quotient is too large for ${typeName(result)}. Cast to double to accept rounding, or scale down the dividend of `;
  const failure = failureSql(message, `concat(given.a, ' / ', given.b)`);
  const atOnce = `(abs(digits.a) * ${powerSql(shift, integer)} + abs(digits.b) // 2) // abs(digits.b)`;
  const room = DECIMAL_DIGITS_MAX - shift;
  const magnitude =
    a.precision <= room
      ? atOnce
      : `CASE ${room >= 0 ? `WHEN abs(digits.a) < ${powerSql(room)} THEN ${atOnce} ` : ''}` +
        `WHEN ${tooLargeSql(room)} THEN ${failure} ELSE ${inStepsSql(shift)} END`;
  const digits = `{a: ${unscaledSql('given.a', a, integer)}, b: nullif(${unscaledSql('given.b', b, integer)}, 0)}`;
  const signed = bindingSql('digits', digits, `sign(digits.a) * sign(digits.b) * (${magnitude})`);
  return (x, y) => scaledSql(bindingSql('given', `{a: ${x}, b: ${y}}`, signed), result);
}

export function powerSql(exponent: number, type = 'HUGEINT'): string {
  return `CAST('${10n ** BigInt(exponent)}' AS ${type})`;
}

/** Whether the dividend over the divisor reaches 10 to the `exponent`. */
function tooLargeSql(exponent: number): string {
  return exponent >= 0
    ? `abs(digits.a) // abs(digits.b) >= ${powerSql(exponent)}`
    : `abs(digits.a) > (abs(digits.b) - 1) // ${powerSql(-exponent)}`;
}

/**
 * For a dividend that would pass 128 bits once shifted. Horner's rule multiplies it by the power of ten a bit at a
 * time, as a quotient and a remainder. No step then holds more than three times the divisor, which fits unsigned.
 */
function inStepsSql(shift: number): string {
  const [a, b] = ['a', 'b'].map((name) => `CAST(abs(digits.${name}) AS UHUGEINT)`);
  const bits = `CAST([${[...(10n ** BigInt(shift)).toString(2)].join(', ')}] AS UHUGEINT[])`;
  const terms = `list_transform(${bits}, lambda one: {whole: one * ${a} // ${b}, rest: one * ${a} % ${b}, divisor: ${b}})`;
  const carried = '(total.rest + total.rest + term.rest)';
  const next = `{whole: total.whole + total.whole + term.whole + ${carried} // term.divisor, rest: ${carried} % term.divisor, divisor: term.divisor}`;
  const rounded = 'CAST(done.whole + (done.rest + done.rest) // done.divisor AS HUGEINT)';
  return bindingSql('done', `list_reduce(${terms}, lambda total, term: ${next})`, rounded);
}

export function unscaledSql(x: string, { precision, scale }: DecimalType, integer: string): string {
  if (scale === 0) return `CAST(${x} AS ${integer})`;
  // A product is quicker than text, but keeps the places and so needs room for them twice.
  return precision + scale <= BIGINT_DIGITS
    ? `CAST(CAST(${x} * ${powerSql(scale, `DECIMAL(${scale + 1},0)`)} AS BIGINT) AS ${integer})`
    : `CAST(replace(CAST(${x} AS VARCHAR), '.', '') AS ${integer})`;
}

export function scaledSql(digits: string, type: DecimalType): string {
  const unit = castSql(`'0.${'1'.padStart(type.scale, '0')}'`, decimalType(type.scale, type.scale));
  return castSql(`${castSql(digits, decimalType(type.precision, 0))} * ${unit}`, type);
}
