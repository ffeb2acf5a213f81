/** Numbers as people and spreadsheets write them. */
import { DECIMAL_DIGITS_MAX } from '../../types/data-type.js';

export type DecimalMark = '.' | ',';

function spelling(mark: string, groupMark: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?<gap>[${groupMark} '’\u00a0\u202f])\\d{3}(?:\\k<gap>\\d{3})*`;
  return new RegExp(`^([+\u2212-]?)(${grouped}|\\d*)(?:[${mark}](\\d*))?(?:[eE]([+-]?\\d{1,3}))?$`);
}

const SPELLINGS = { '.': spelling('.', ','), ',': spelling(',', '.') };

const SPECIAL = /^(?:nan|[+-]?inf(?:inity)?)$/i;

/**
 * The number in plain digits with a point, or undefined if `text` is none. Thousands may be grouped only where the
 * decimal mark is known: without that, `1,234` is refused.
 */
export function plainNumber(text: string, mark: DecimalMark | undefined): string | undefined {
  if (SPECIAL.test(text)) return text;
  const match = SPELLINGS[mark ?? '.'].exec(text);
  if (!match) return undefined;
  const [, sign, whole, gap, fraction, exponent] = match as (string | undefined)[];
  if ((!whole && !fraction) || (gap === ',' && !mark)) return undefined;
  const digits = (gap ? whole?.replaceAll(gap, '') : whole) || '0';
  return `${sign && sign !== '+' ? '-' : ''}${digits}${fraction ? `.${fraction}` : ''}${exponent ? `e${exponent}` : ''}`;
}

/** A plain number times 10 to the `scale`, if that is a whole number. */
export function scaledDigits(plain: string, scale: number): bigint | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(plain) ?? [];
  if ((!whole && !fraction) || plain.length > 10 * DECIMAL_DIGITS_MAX) return undefined;
  const shift = scale + Number(exponent) - fraction.length;
  const [digits, unit] = [BigInt(sign + whole + fraction), 10n ** BigInt(Math.abs(shift))];
  return shift >= 0 ? digits * unit : digits % unit === 0n ? digits / unit : undefined;
}

/** With up to this many digits before the point, a fraction of up to 17 digits in all is taken for a printed double. */
export const PRINTED_WHOLE_DIGITS = 9;

/**
 * Whether a plain number says more than a double can. Programs print doubles with up to 17 digits, and most are small
 * and too common to check one by one. A large one may be an amount of money, so it must print the same again.
 */
export function exceedsDouble(plain: string): boolean {
  if (plain.length < 16 || /e/i.test(plain)) return false;
  const [whole, fraction = ''] = plain.replace('-', '').split('.');
  const places = fraction.replace(/0+$/, '');
  if (!Number.isSafeInteger(Number(whole)) || (whole + places).replace(/^0+/, '').length > 17) return true;
  if (whole.length <= PRINTED_WHOLE_DIGITS || places === '') return false;
  const [digits, double] = [`${whole}.${places}`, Math.abs(Number(plain))];
  return String(double) !== digits && double.toFixed(places.length) !== digits;
}
