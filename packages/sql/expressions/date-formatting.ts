/** Writes a timestamp by one of Spark's patterns, in English and in UTC. */
import { sharing, stringSql } from '../sql-text.js';
import { partsOfPattern, type PatternPart } from './date-pattern.js';
import type { Template } from './expression.js';
import { hasOrdinaryYearSql, yearSql } from './to-text.js';

/** What strftime is given for each run of a letter. */
const CODES: Readonly<Record<string, string>> = {
  ...{ yy: '%y', M: '%-m', MM: '%m', MMM: '%b', MMMM: '%B', d: '%-d', dd: '%d', D: '%-j', DDD: '%j' },
  ...{ E: '%a', EE: '%a', EEE: '%a', EEEE: '%A', a: '%p', H: '%-H', HH: '%H', h: '%-I', hh: '%I' },
  ...{ m: '%-M', mm: '%M', s: '%-S', ss: '%S', SSS: '%g', SSSSSS: '%f' },
  ...{ VV: 'UTC', z: 'UTC', zz: 'UTC', zzz: 'UTC', zzzz: 'Coordinated Universal Time', O: 'GMT', OOOO: 'GMT' },
  ...{ X: 'Z', XX: 'Z', XXX: 'Z', XXXX: 'Z', XXXXX: 'Z', x: '+00', xx: '+0000', xxx: '+00:00', xxxx: '+0000' },
  ...{ xxxxx: '+00:00', Z: '+0000', ZZ: '+0000', ZZZ: '+0000', ZZZZ: 'GMT', ZZZZZ: 'Z' },
};

export function formatting(pattern: string): Template {
  const parts = partsOfPattern(pattern);
  const hasEra = parts.some((part) => part.kind === 'field' && part.letter === 'G');
  const written = (time: string, isOrdinary: boolean): string => {
    const pieces: string[] = [];
    let codes = '';
    const flush = (): number => pieces.push(...(codes ? [`strftime(${time}, ${stringSql(codes)})`] : []));
    for (const part of parts) {
      const code = codeOf(part, isOrdinary);
      if (code !== undefined) codes += code;
      else if (part.kind === 'field') {
        flush();
        codes = '';
        pieces.push(fieldSql(time, part.letter, part.count, hasEra));
      }
    }
    flush();
    return pieces.join(' || ') || "''";
  };
  return sharing(
    (x) =>
      `CASE WHEN ${hasOrdinaryYearSql(x)} THEN ${written(x, true)} WHEN ${x} IS NOT NULL THEN ${written(x, false)} END`,
  );
}

function codeOf(part: PatternPart, hasOrdinaryYear: boolean): string | undefined {
  if (part.kind !== 'field') return part.kind === 'text' ? part.text.replaceAll('%', '%%') : '';
  const run = part.letter.replace('L', 'M').repeat(part.count);
  return run === 'yyyy' && hasOrdinaryYear ? '%Y' : CODES[run];
}

/** For the runs that strftime lacks. */
function fieldSql(time: string, letter: string, count: number, hasEra: boolean): string {
  const padded = (number: string): string => `printf('%0${count}d', ${number})`;
  const isBc = `year(${time}) < 1`;
  switch (letter) {
    case 'y':
      return hasEra ? padded(`CASE WHEN ${isBc} THEN 1 - year(${time}) ELSE year(${time}) END`) : yearSql(time, count);
    case 'G':
      return `CASE WHEN ${isBc} THEN ${count === 4 ? "'Before Christ' ELSE 'Anno Domini'" : "'BC' ELSE 'AD'"} END`;
    case 'D':
      return padded(`dayofyear(${time})`);
    case 'F':
      return padded(`(day(${time}) - 1) % 7 + 1`);
    case 'K':
      return padded(`hour(${time}) % 12`);
    case 'k':
      return padded(`(hour(${time}) + 23) % 24 + 1`);
    case 'S':
      return `rpad(strftime(${time}, '%f'), ${count}, '0')`;
    default:
      if (count === 4) return `(['1st', '2nd', '3rd', '4th'][quarter(${time})] || ' quarter')`;
      return count === 3 ? `('Q' || quarter(${time}))` : padded(`quarter(${time})`);
  }
}
