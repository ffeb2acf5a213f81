/** Dates and times as people and spreadsheets write them. No result depends on the machine's zone. */

/** Which of the day and the month comes first in 01/02/2024. */
export type DateOrder = 'dmy' | 'mdy';

export interface DateTime {
  /** Since 1970, on the wall clock. A time with an offset is moved to UTC. */
  readonly seconds: number;
  readonly micros: number;
  readonly hasTime: boolean;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const TIME = /(?:,? +|T)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s?([ap]m)?\s?(?:z|utc|([+-])(\d\d):?(\d\d)?)?$/i;

const YEAR_FIRST = /^(?<y>\d{4})(?<gap>[-/.])(?<m>\d\d?)\k<gap>(?<d>\d\d?)$/;

const FIXED_FORMS = [
  YEAR_FIRST,
  // With a short year, only in full width: 1.2.10 is a version.
  /^(?=\d\d\.\d\d\.\d\d$|.*\d{4}$)(?<d>\d\d?)\.(?<m>\d\d?)\.(?<y>\d{4}|\d\d)$/,
  /^(?<d>\d\d?)\.?[ -](?<m>[a-z]{3,9})\.?[ -](?<y>\d{4}|\d\d)$/i,
  /^(?<m>[a-z]{3,9})\.? (?<d>\d\d?),? (?<y>\d{4})$/i,
];

const EITHER_ORDER = /^(\d\d?)(?:\/(\d\d?)\/(\d{4}|\d\d)|-(\d\d?)-(\d{4}))$/;

/** Without an `order`, a text that needs one is not a date. */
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
  const [first, second, year] = EITHER_ORDER.exec(text)?.slice(1).filter(Boolean) ?? [];
  if (!order || !year) return undefined;
  return order === 'dmy' ? dayStart(year, second, first) : dayStart(year, first, second);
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
