/** Casts between all types, and operators between all pairs of them. */
import { SINGLES } from '../tables.js';
import { expressions, lines, words } from './case.js';

const TARGETS =
  words(`boolean byte short int long float double decimal(12,1) decimal(38,18) decimal(38,0) string binary date
  timestamp array<int>`);
const NESTED_TARGETS = words(`array<string> array<double> array<boolean> array<array<string>> struct<b:string,a:int>
  struct<lon:long,lat:string> struct<a:int> map<string,string> map<string,double> array<struct<p:string,q:array<string>>>`);
const NESTED = words('intArrays doubleArrays textArrays arrayArrays points records maps');
const NUMBERS = words('bytes ints longs floats doubles money wide numberTexts');

const pairs = (left: string[], right = left) => left.flatMap((a) => right.map((b) => `${a}*${b}`));
const casts = (types: string[]) => types.map((type) => `col('x').cast('${type}')`);
const methods = (names: string) => words(names).map((name) => `col('x').${name}(col('y'))`);

const UNLIKE =
  words(`nulls*nulls nulls*ints money*nulls nulls*dates booleans*booleans booleans*ints booleans*numberTexts
  dates*dates dates*timestamps timestamps*timestamps dates*dateTexts dateTexts*timestamps dates*ints bytes*dates dates*longs
  dates*nulls timestamps*ints huge*huge huge*wide huge*fractions fractions*fractions wide*fractions shorts*bytes
  extremes*extremes floatExtremes*floatExtremes`);
const ALIKE =
  words(`texts*texts binaries*binaries binaries*texts intArrays*intArrays intArrays*doubleArrays doubleArrays*doubleArrays
  textArrays*textArrays arrayArrays*arrayArrays points*points points*places records*records maps*maps intArrays*nulls`);

export const OPERATORS = [
  ...expressions(SINGLES, casts(TARGETS)),
  ...expressions(NESTED, casts(NESTED_TARGETS)),
  ...expressions(words('timestamps dateTexts doubles money'), lines`col('x').cast('timestamp').cast('string')`),
  ...expressions(['dateTexts'], lines`col('x').cast('date').cast('string')`),
  ...expressions([...pairs(NUMBERS), ...UNLIKE], [...methods('plus minus multiply divide mod'), "pmod('x', 'y')"]),
  ...expressions([...pairs(NUMBERS), ...UNLIKE, ...ALIKE], [...methods('eq lt'), "coalesce('x', 'y')"]),
  ...expressions(
    [...words('doubles*doubles floats*doubles ints*money ints*numberTexts'), ...UNLIKE.slice(0, 12), ...ALIKE],
    [
      ...methods('equalTo notEqual eqNullSafe gt geq leq isin'),
      ...lines`
        greatest('x', 'y') ; least('x', 'y') ; array('x', 'y') ; col('x').between(col('y'), col('y'))
        when(col('x').isNull(), col('y')).otherwise(col('x')) ; concat('x', 'y')`,
    ],
  ),
  ...expressions(words('booleans*booleans nulls*booleans ints*booleans'), methods('and or')),
  ...expressions(
    words('ints longs floats doubles money wide numberTexts'),
    lines`
      col('x').plus(1) ; col('x').multiply(100) ; col('x').multiply(0.1) ; col('x').divide(3) ; col('x').mod(2)
      col('x').eq(0.1) ; col('x').gt(0) ; col('x').eq('7') ; col('x').lt('7.5') ; col('x').isin(0, 7, null) ; col('x').isin([7, 0.1])
      col('x').isin('7', 'a') ; col('x').between(-1, 7) ; lit(1).minus(col('x')) ; coalesce('x', lit(0))`,
  ),
  ...expressions(
    words('money*money money*wide'),
    lines`
      col('x').divide(col('y')).multiply(col('x')) ; col('x').multiply(col('y')).multiply(col('y')).multiply(col('x'))
      col('x').divide(col('y')).plus(col('x')) ; col('x').divide(col('y')).multiply(col('x').cast('double'))`,
  ),
  ...expressions(
    words('dates timestamps'),
    lines`
      col('x').plus(30) ; col('x').minus(1) ; col('x').gt('2024-02-29') ; col('x').eq('2024-02-29 12:30:00') ; col('x').geq('2024')
      col('x').lt(utc('2024-02-29T12:00:00')) ; col('x').isin('2024-02-29', '1970-01-01') ; col('x').lt('never')
      col('x').between('1970-01-01', '2024-02-29') ; col('x').startsWith('2024') ; coalesce('x', lit('2000-01-01'))`,
  ),
];
