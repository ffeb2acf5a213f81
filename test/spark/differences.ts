/**
 * Every kind of difference from Spark that Firesteel keeps. docs/spark-differences.md prints the same list. A kind covers
 * only what its words say, so keep each of its tests as narrow as the cases allow.
 */
import { isDeepStrictEqual } from 'node:util';
import { FAILS, type Difference } from './compare.js';

export const KINDS_MAX = 15;

export interface Kind {
  readonly title: string;
  readonly difference: string;
  readonly reason: string;
  /** Each must hold for some difference, or it is out of date. */
  readonly tests: readonly ((difference: Difference) => boolean)[];
}

const fails = ({ what, ours }: Difference, message: RegExp) => what === 'error' && message.test(String(ours));
const isOn = ({ tables }: Difference, names: RegExp) => names.test(tables.join('+'));
const differs = ({ what }: Difference) => what === 'value' || what === 'type';
const hasInput = ({ input = [] }: Difference, text: RegExp) => input.some((value) => text.test(String(value)));
const unsigned = (value: unknown) => JSON.stringify(value).replaceAll('{"double":"-0"}', '0');

function isClose(a: unknown, b: unknown, tolerance: number): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.every((each, at) => isClose(each, b[at], tolerance));
  const [x, y] = [a, b].map((each) => JSON.parse(unsigned(each)));
  return x !== null && y !== null && Math.abs(x - y) <= tolerance * Math.abs(y);
}

const isNear = (d: Difference, tolerance: number) => d.what === 'value' && isClose(d.ours, d.spark, tolerance);
const isAnsi = (d: Difference) => differs(d) && isDeepStrictEqual(d.ours, d.ansi);
const isComparison = ({ what, code }: Difference) =>
  what === 'value' && /\.(eq|equalTo|notEqual|eqNullSafe|lt|leq|gt|geq|between|isin)\(/.test(code);

const OVERFLOW =
  /Overflow|out of range|too large for|can't be cast because|Could not c\w+ .* to DECIMAL|Failed to cast decimal/;

const REFUSALS = [
  /\((boolean|byte|short|integer|long|date|timestamp|binary)\) cannot be cast to (boolean|byte|short|integer|long|float|double|decimal|binary|timestamp)/,
  /to_date needs date/,
  /cannot mix .*(string|boolean)|is byte in one DataFrame and string|is struct.* in one DataFrame and struct/,
  /cannot read '(a|x|never)' as|could not convert blob to UTF8/,
  /For the days between dates, use datediff|- needs double, not . \((date|timestamp)\)/,
  /has (an intersection of classes|the possessive quantifier|no group \d|YYYY)|the pattern has no such group/,
  /The unit must be|explode needs an array, not x \(map/,
  /In withColumnRenamed .* no column "none"|In orderBy .* no column "age"\. There are: "kind"\./,
];

/** By the case's tables and code. */
const EXTRAS = [
  /: md5\(|^(wide|fractions|numberTexts): timestamp_seconds|^huge: negate|^dates\*longs: .*(plus|minus)|greatest\('n'\)/,
  /^(maps\*maps|grouped maps|points\*places|points\+places): |^points: .*struct<a:int>/,
  /^(booleans\*numberTexts|binaries\*texts): .*isin|^(arrayArrays|records): concat_ws|^intArrays\*nulls: concat/,
  /array_contains\('x', null\)|getItem\('1'\)|like\('\\\\a'\)|'a', '\$'\)|"\{d\}"|"EEE MMM d"/,
  /^pets: .*(alias\('a'\)\.filter|orderBy\((sum\('age'\)\)$|count\('\*'\))|desc\(sum\('price'|\.desc\(\)(\.alias|\)$))/,
];

const RENAMED =
  /^(a?(sin|cos|tan)|atan2|cbrt|ceil|floor|degrees|radians|exp|hypot|log\d*|pow|signum|sqrt|negate|like|rlike|(starts|ends)With|[lr]?trim|instr|split|regexp_replace|to_date|to_timestamp|unix_timestamp|date_trunc|struct|array|CAST)\(|percentile\(|\(DISTINCT \*| != /;

export const KINDS: readonly Kind[] = [
  {
    title: 'ANSI mode',
    difference:
      'Where the modes disagree, these follow ANSI mode: a `float` with an integer gives a `double`, `size` of null is null, `isin` of no values is false, `isin` converts text as `eq` does, and a decimal is never written as `1E-8`.',
    reason: 'It is the default of Spark 4, and keeps more digits.',
    tests: [
      (d) => isAnsi(d) && isOn(d, /floats/),
      (d) => isAnsi(d) && d.code.startsWith('size'),
      (d) => isAnsi(d) && d.code.includes('isin'),
      (d) => isAnsi(d) && isOn(d, /^(wide|fractions)$/) && hasInput(d, /^-?0(\.0{6}\d+)?$/),
    ],
  },
  {
    title: 'Overflow',
    difference:
      'A number, date or timestamp that its type cannot hold is an error, and so is NaN cast to an integer. A zero divisor and text that spells no value still give null.',
    reason: 'Outside ANSI mode Spark wraps around, or gives null or the largest value, and nobody is told.',
    tests: [
      (d) => fails(d, OVERFLOW) && d.ansi === FAILS,
      (d) => fails(d, OVERFLOW) && d.code.includes('timestamp') && hasInput(d, /\d{16}|e\+/),
      (d) => fails(d, OVERFLOW) && d.code.startsWith('pmod') && hasInput(d, /^-2147483648$/),
      (d) => isOn(d, /^dates\*ints$/) && fails(d, /Date out of range|beyond what a Date can hold/),
    ],
  },
  {
    title: 'Lost digits',
    difference:
      'A long, a text, or a decimal from 10^13 up is an error if it would change on becoming a double. Two decimals that meet in a comparison or a column keep the places of both, or fail.',
    reason: 'Spark rounds them, so that different ids or amounts can come out equal.',
    tests: [
      (d) => fails(d, /is needed as (double|decimal)/) && (d.isQuery || hasInput(d, /\d{16}|^1e(-30|39|400)$/)),
      (d) => isOn(d, /^huge[*+](wide|fractions)$/) && !/multiply|divide/.test(d.code) && fails(d, OVERFLOW),
      (d) => isOn(d, /^huge\*(wide|fractions)$/) && /\.eq\(|\.lt\(|coalesce/.test(d.code) && differs(d),
    ],
  },
  {
    title: 'Text beside a number',
    difference:
      "Text that is compared with a number is read with its fraction, so `'7.5'` does not equal 7. In `isin`, text that spells no value gives null.",
    reason: "Spark cuts the text to the number's type, or in ANSI mode fails.",
    tests: [
      (d) => isComparison(d) && (isOn(d, /numberTexts/) || d.code.includes("'7.5'")) && d.ansi === FAILS,
      (d) => isComparison(d) && isOn(d, /^numberTexts$/) && hasInput(d, /^(2147483648|12\x7f)$/),
      (d) => isOn(d, /dateTexts/) && d.code.includes('isin') && d.ours === null && d.ansi === FAILS,
    ],
  },
  {
    title: 'Constants beside decimals',
    difference: 'Beside a decimal, a constant such as `0.1` is a decimal, as it is in SQL text.',
    reason: 'JavaScript has no other way to write one, and a double would make money inexact.',
    tests: [(d) => differs(d) && isOn(d, /^(money|wide)$/) && d.code === "col('x').multiply(0.1)"],
  },
  {
    title: 'Types of small results',
    difference:
      'Arithmetic on `byte` and `short` gives `integer`, and a date with a column of nothing but null stays a date.',
    reason: 'In Spark, 100 + 100 overflows a byte.',
    tests: [
      (d) => isOn(d, /^(bytes|shorts)\*bytes$/) && d.what === 'type' && d.ours === 'integer',
      (d) => isOn(d, /^(bytes|shorts)\*bytes$/) && d.what === 'value' && d.ansi === FAILS,
      (d) => isOn(d, /^(dates\*nulls|nulls\*dates)$/) && d.what === 'type' && d.ours === 'date',
    ],
  },
  {
    title: 'Rounding what is not finite',
    difference: '`floor` and `ceil` of NaN or an infinity give null.',
    reason: 'Spark gives 0 and the largest long, which look like data.',
    tests: [(d) => /^(floor|ceil)\('x'\)$/.test(d.code) && d.ours === null && hasInput(d, /nan|inf|1e400/i)],
  },
  {
    title: 'Last digits',
    difference:
      'Functions of real numbers, variances, percentiles and averages may differ in their last digits, and where a step of a variance or a percentile is infinite, in whether they give NaN, an infinity or a number. A float or a double is written with the fewest digits that identify it.',
    reason:
      'Each maths library rounds in its own way, and Java writes the fewest digits only from version 19. Longs are added exactly before an average.',
    tests: [
      (d) => /^(cbrt|exp|log\d*|a?(sin|cos|tan)|atan2|pow|hypot)\(/.test(d.code) && isNear(d, 5e-16),
      (d) => /variance\(|percentile\(/.test(d.code) && isNear(d, 1e-14),
      (d) =>
        isOn(d, /^grouped .*xtremes$/) &&
        /variance\(|percentile\(/.test(d.code) &&
        d.what === 'value' &&
        /NaN|Infinity/.test(JSON.stringify(d.spark)),
      (d) => isOn(d, /^grouped longs$/) && d.code.includes('avg(') && isNear(d, 1e-6),
      (d) => /cast\('(string|decimal.*)'\)$/.test(d.code) && hasInput(d, /^(2e\+23|5e-324)$/) && isNear(d, 1e-7),
    ],
  },
  {
    title: 'The sign of zero',
    difference:
      'Where one of several values is picked, as by `last`, `max`, `greatest` or a grouping, -0 may come out as 0. A column of a Parquet file that has both may keep only one.',
    reason: 'The two are equal, and DuckDB keeps them in one form.',
    tests: [
      (d) => d.what === 'value' && /^(greatest|least)\(|last\(/.test(d.code) && unsigned(d.ours) === unsigned(d.spark),
    ],
  },
  {
    title: 'Names of computed columns',
    difference:
      "A column or field with no `alias` is named as you wrote it: `pow(x, 2)`, where Spark has `POWER(x, 2)`, and `(n + 1)` for a struct's `col2`. A selected column keeps its own letter case. Names such as `sum(x)`, `count(1)` and `(a + b)` are Spark's.",
    reason: 'Names are the keys of rows and the columns of files, so programs depend on them.',
    tests: [
      (d) => d.what === 'name' && RENAMED.test(String(d.ours)),
      (d) => d.what === 'name' && String(d.ours).toLowerCase() === String(d.spark).toLowerCase(),
      (d) => d.what === 'name' && /CAST\(|TIMESTAMP '|^date_(add|sub)\(|^x[.[]\w+\]?$|^<lambda>/.test(String(d.spark)),
      (d) => d.what === 'name' && isOn(d, /nulls/) && /NULL|^. \+ .$/.test(String(d.spark)),
      (d) => d.what === 'type' && String(d.ours).replace('`(n + 1)`', 'col2') === d.spark,
    ],
  },
  {
    title: 'Regular expressions',
    difference:
      '`\\b` knows only ASCII letters, `(?i)` knows all letters, `[[:alpha:]]` is the POSIX class, and an empty match never falls within an emoji.',
    reason:
      "DuckDB's engine works so, as Java's `\\b` does from version 19. Java reads the class as its own characters, and cuts the emoji in half.",
    tests: [
      (d) => d.what === 'value' && d.code.includes('[[:alpha:]]'),
      (d) => d.what === 'value' && d.code.includes('"\\\\b"') && hasInput(d, /[^\0-\x7f]/),
      (d) => d.what === 'value' && d.code.includes('(?i)É') && hasInput(d, /é/),
      (d) =>
        /^(split|regexp_replace)/.test(d.code) &&
        hasInput(d, /😀/) &&
        d.what === 'value' &&
        /\?.?.?.?\?/.test(String(d.spark)),
    ],
  },
  {
    title: 'Rare spellings',
    difference:
      'These are read, where Spark gives null: an offset after minutes, `yyyyMMddHHmmssSSS`, any spelling of a zone, and whatever a cast reads in `unix_timestamp`. These give null: digits other than 0 to 9, a negative year for `yyyy`, and empty text for any pattern.',
    reason: 'The first have only one meaning. Spark itself reads the others in few places.',
    tests: [
      (d) => d.spark === null && d.what === 'value' && hasInput(d, /T07:08[Z+]/),
      (d) => d.spark === null && d.what === 'value' && d.code === "unix_timestamp('x')",
      (d) => d.spark === null && d.what === 'value' && /(HHmmssSSS|ssx| VV)"/.test(d.code),
      (d) => d.ours === null && hasInput(d, /^١٢$/),
      (d) => d.ours === null && d.code.includes('yyyy') && hasInput(d, /^(-0044-03-15|)$/),
    ],
  },
  {
    title: 'No columns to compare',
    difference: '`dropDuplicates([])` compares all columns.',
    reason: 'Spark keeps a single row.',
    tests: [(d) => d.what === 'value' && d.code.startsWith('t.dropDuplicates([])')],
  },
  {
    title: 'Refused',
    difference:
      'These are errors that say what to do: text or a boolean in one column with another type; a cast that has no meaning, such as a date to a number, or bytes that are not UTF-8 to text; a constant that spells no value; a date minus a date; `explode` of a map; an unknown unit, group or pattern letter; `a++` and `[a&&b]` in a regular expression; renaming an unknown column; sorting by a column that `distinct` merged.',
    reason:
      "Spark's answer is null, is arbitrary or depends on its mode, or it needs what Firesteel lacks, such as intervals.",
    tests: REFUSALS.map((message) => (d) => fails(d, message)),
  },
  {
    title: 'Accepted',
    difference:
      'Some things work that Spark refuses, such as comparing maps, structs whose fields have other names, `md5` of a number, a date plus a long, and a weekday in a pattern that is read.',
    reason: 'Each has one plain meaning.',
    tests: EXTRAS.map((extra) => (d) => d.what === 'answer' && extra.test(`${d.tables.join('+')}: ${d.code}`)),
  },
];
