/** Quick checks, on bytes, for the usual spellings. Whatever they do not know goes to the full parsers. */
import { PRINTED_WHOLE_DIGITS } from './numbers.js';

const ZERO = 48;
const [MINUS, POINT, COLON, SPACE, T] = [...'-.: T'].map((character) => character.charCodeAt(0));

const MONTH_DAYS = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** What `isPlainNumber` last found. */
export const digits = { whole: 0, fraction: 0 };

/** Whether it is like `-12`, `.5` or `0.25`, with no leading zero and no more digits than a double keeps. */
export function isPlainNumber(bytes: Uint8Array, start: number, end: number): boolean {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let at = first;
  while (at < end && (bytes[at] - ZERO) >>> 0 < 10) at++;
  const whole = (digits.whole = at - first);
  digits.fraction = 0;
  if (whole > 15 || (whole > 1 && bytes[first] === ZERO)) return false;
  if (at === end) return whole > 0;
  if (bytes[at++] !== POINT) return false;
  const fraction = (digits.fraction = end - at);
  while (at < end && (bytes[at] - ZERO) >>> 0 < 10) at++;
  return at === end && fraction > 0 && whole + fraction <= (whole > PRINTED_WHOLE_DIGITS ? 15 : 17);
}

/** Two digits, or a number that no range holds. */
function pair(bytes: Uint8Array, at: number): number {
  const [tens, ones] = [bytes[at] - ZERO, bytes[at + 1] - ZERO];
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? 10 * tens + ones : 100;
}

/** Whether it is like `2024-01-31` or `2024-01-31 09:05:00`, and not a leap day. */
export function isPlainDateTime(bytes: Uint8Array, at: number, end: number): boolean {
  if ((end - at !== 10 && end - at !== 19) || bytes[at + 4] !== MINUS || bytes[at + 7] !== MINUS) return false;
  const [month, day] = [pair(bytes, at + 5), pair(bytes, at + 8)];
  if (pair(bytes, at) > 99 || pair(bytes, at + 2) > 99 || month > 12 || day < 1 || day > MONTH_DAYS[month])
    return false;
  if (end - at === 10) return true;
  const hasMarks =
    (bytes[at + 10] === SPACE || bytes[at + 10] === T) && bytes[at + 13] === COLON && bytes[at + 16] === COLON;
  return hasMarks && pair(bytes, at + 11) < 24 && pair(bytes, at + 14) < 60 && pair(bytes, at + 17) < 60;
}
