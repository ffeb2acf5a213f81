import type { Lines } from '../../executor/files/lines.js';
import type { Dialect } from './dialect.js';

const [TAB, SPACE, POINT, ZERO, LETTER_A] = [9, 32, 46, 48, 97];
/** Up to this many digits, a number and its power of ten are exact, so their quotient is rounded correctly. */
const DIGITS_MAX = 15;
const FIELDS_MAX = 8;

/**
 * Reads lines that are nothing but unsigned numbers and separators, straight from their bytes: ten times as fast as
 * `parseLine`, which it agrees with, and to which it leaves every other line.
 */
export class PlainLineReader {
  /** The last line's ids and then its weight. */
  readonly values = new Float64Array([0, 1, 1]);
  private readonly fields = new Float64Array(FIELDS_MAX);
  private readonly separator: number;
  private readonly fewestFields: number;
  private readonly mostFields: number;

  constructor(private readonly dialect: Dialect) {
    const { separator, idFields, weightField = 0, fieldCount, labelField, namedCount } = dialect;
    this.separator = separator.charCodeAt(0);
    this.fewestFields = Math.max(fieldCount ?? 0, weightField + 1, ...idFields.map((field) => field + 1));
    this.mostFields = Math.min(FIELDS_MAX, labelField ?? fieldCount ?? namedCount ?? FIELDS_MAX);
  }

  /** Returns whether the line was plain. */
  read({ bytes, starts, ends }: Lines, index: number): boolean {
    const { fields, separator, values } = this;
    const { idFields, weightField, dimacs } = this.dialect;
    const end = ends[index];
    let at = starts[index];
    let count = 0;
    if (dimacs) {
      if (bytes[at] !== LETTER_A || bytes[at + 1] !== SPACE) return false;
      at += 2;
      count = 1;
    }
    while (at < end) {
      const first = at;
      let value = 0;
      for (let digit = bytes[at] - ZERO; at < end && digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO)
        value = value * 10 + digit;
      if (at === first || count === this.mostFields) return false;
      if (at < end && bytes[at] === POINT && count === weightField) {
        let scale = 1;
        for (at++; at < end && bytes[at] >= ZERO && bytes[at] <= ZERO + 9; scale *= 10)
          value = value * 10 + bytes[at++] - ZERO;
        value /= scale;
      }
      if (at - first > DIGITS_MAX) return false;
      fields[count++] = value;
      if (at < end && bytes[at] !== separator && !(separator === SPACE && bytes[at] === TAB)) return false;
      for (at++; at < end && bytes[at] === SPACE;) at++;
    }
    if (count < this.fewestFields) return false;
    for (let i = 0; i < idFields.length; i++) values[i] = fields[idFields[i]];
    values[idFields.length] = weightField === undefined ? 1 : fields[weightField];
    return true;
  }
}
