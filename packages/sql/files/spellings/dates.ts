/** Dates and times as people and spreadsheets write them. No result depends on the machine's zone. */

/** The order of the day, the month and the year in 01/02/2024 or 01/02/03. */
export type DateOrder = 'dmy' | 'mdy' | 'ymd';

export interface DateTime {
  /** Since 1970, on the wall clock. A time with an offset is moved to UTC. */
  readonly seconds: number;
  readonly micros: number;
  readonly hasTime: boolean;
}

export const MONTHS: readonly string[] =
  'january february march april may june july august september october november december'.split(' ');

const TIME = /(?:,? +|T)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s?([ap]m)?\s?(?:z|utc|([+-])(\d\d):?(\d\d)?)?$/i;

const FIXED_FORMS = [
  /^(?<y>\d{4})(?<gap>[-/.])(?<m>\d\d?)\k<gap>(?<d>\d\d?)$/,
  /^(?<m>[a-z]{3,9})\.? (?<d>\d\d?),? (?<y>\d{4})$/i,
];

const NAMED_MONTH = /^(\d\d?)\.?[ -]([a-z]{3,9})\.?[ -](\d{4}|\d\d)$/i;

/** With a short year, only in full width: 1.2.10 is a version. */
const DOTTED = /^(?=\d\d\.\d\d\.\d\d$|.*\d{4}$)(\d\d?)\.(\d\d?)\.(\d{4}|\d\d)$/;

const ANY_ORDER = /^(\d\d?)(?:\/(\d\d?)\/(\d{4}|\d\d)|-(\d\d?)-(\d{4}))$/;

/** Without an `order`, a text that needs one is not a date, but one with points or a month's name has the day first. */
export function parseDateTime(text: string, order?: DateOrder): DateTime | undefined {
  const time = text.length <= 64 ? TIME.exec(text) : null;
  const day = text.length <= 64 ? parseDay(text.slice(0, time?.index), order) : undefined;
  if (day === undefined) return undefined;
  if (!time) return { seconds: day, micros: 0, hasTime: false };
  const [, hours, minutes, seconds = 0, fraction = '', half, sign, offsetHours = 0, offsetMinutes = 0] = time;
  if (+hours > (half ? 12 : 23) || +minutes > 59 || +seconds > 59) return undefined;
  const hour = half ? (+hours % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : +hours;
  const offset = (sign === '-' ? -60 : 60) * (60 * +offsetHours + +offsetMinutes);
  const micros = Number(fraction.padEnd(6, '0').slice(0, 6));
  return { seconds: day + 3600 * hour + 60 * +minutes + +seconds - offset, micros, hasTime: true };
}

function parseDay(text: string, order: DateOrder | undefined): number | undefined {
  for (const form of FIXED_FORMS) {
    const parts = form.exec(text)?.groups;
    if (parts) return dayStart(parts.y, parts.m, parts.d);
  }
  const named = NAMED_MONTH.exec(text);
  const match = named ?? DOTTED.exec(text) ?? (order && ANY_ORDER.exec(text));
  if (!match) return undefined;
  const [first, second, third] = match.slice(1).filter(Boolean);
  if (order === 'ymd' && first.length === 2 && third.length === 2) return dayStart(first, second, third);
  if (order === 'ymd' && !named) return undefined;
  return order === 'mdy' && !named ? dayStart(third, first, second) : dayStart(third, second, first);
}

function dayStart(yearText: string, monthText: string, dayText: string): number | undefined {
  // Two digits mean 1969 to 2068, as in POSIX.
  const year = Number(yearText) + (yearText.length === 4 ? 0 : Number(yearText) < 69 ? 2000 : 1900);
  const month = Number(monthText) || MONTHS.findIndex((name) => name.startsWith(monthText.toLowerCase())) + 1;
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, Number(dayText));
  return date.getUTCMonth() === month - 1 ? date.getTime() / 1000 : undefined;
}

export function isoText({ seconds, micros }: DateTime): string {
  return new Date(seconds * 1000).toISOString().slice(0, -4) + String(micros).padStart(6, '0');
}
