/** Every function of one row, with each of its optional arguments. */
import { SINGLES } from '../tables.js';
import { expressions, lines, words } from './case.js';

const ofX = (names: string) => words(names).map((name) => `${name}('x')`);
const NUMBERS = words('nulls bytes ints longs floats doubles money wide huge fractions numberTexts');
const TIMES = words('dates timestamps dateTexts');

const WRITTEN = [
  ...words(`y yy yyy yyyy yyyyy M MM MMM MMMM L LL LLL LLLL d dd D DD DDD E EE EEE EEEE F Q QQ QQQ QQQQ q qq G GGGG a h hh H HH k kk K KK
    m mm s ss S SS SSS SSSSSS SSSSSSSSS X XX XXX x xx xxx Z ZZZZ ZZZZZ O OOOO z zzzz VV Y w u e A n B MMMMM ddd aa EEEEE
    yyyy-MM-dd['T'HH:mm] yyyyMMddHHmmss 'o''clock'''%d 年M月 {d} 'open`),
  ...['', 'EEE, d MMM yyyy h:mm a'],
];

const READ = [
  ...words(`dd/MM/yyyy d/M/yyyy d/M/y dd/MM/yy MM/dd/yyyy yyyy-MM-dd yyyy-M-d yyyyMMdd yyMMdd yyyy-MM yyyy yyyy-DDD dd-MMM-yyyy
    dd-MMM-yy dd-MMMM-yyyy HH:mm H:mm kk:mm KK:mm hh:mm yyyyMMddHHmmss yyyyMMddHHmmssSSS yyyy[-MM[-dd]] YYYY-MM-dd yyyy-mm-dd yyyy-MM-DD`),
  ...['', ...words(`.S .SSS .SSSSSSSSS [.SSS] X XX XXX x xxx Z 'Z' [.SSS][XXX] .SSSXXX`)].map(
    (end) => `yyyy-MM-dd'T'HH:mm:ss${end}`,
  ),
  ...[
    'yyyy-MM-dd HH:mm:ss',
    'yyyy-MM-dd[ HH:mm[:ss]]',
    'yyyy-MM-dd hh:mm:ss',
    'M/d/yy h:mm a',
    'M/d/yy K:mm a',
    'M/d/yy H:mm a',
  ],
  ...['MMM d, yyyy', 'MMMM d, yyyy', 'EEE MMM d', 'dd/MMM/yyyy:HH:mm:ss Z', 'yyyy-MM-dd G', '[dd/MM/yyyy][yyyy-MM-dd]'],
  ...words('z VV O').map((zone) => `yyyy-MM-dd HH:mm:ss ${zone}`),
];

const REGEXES = [
  '',
  ',',
  '=',
  'a*',
  '\\s+',
  '\\d',
  '.',
  '|',
  '^',
  '$',
  '\\w+$',
  '\\b',
  '(?i)A',
  '[^a]',
  '\\p{L}+',
  '\\p{Alpha}',
  'b?',
  '(?<=a)b',
  '(a)\\1',
  '[a-c&&[^b]]',
  '\\Q.\\E',
  'a++',
  '[[:alpha:]]',
  '\\u00e9',
  '\\h',
  '(?<n>a)',
  '^.*$',
  '(',
];

const quoted = JSON.stringify;

export const FUNCTIONS = [
  ...expressions(
    SINGLES,
    lines`
      col('x').isNull() ; col('x').isNotNull() ; isnull('x') ; isnan('x') ; col('x').isNaN() ; not('x') ; col('x').not() ; size('x')
      length('x') ; reverse('x') ; upper('x') ; md5('x') ; concat('x') ; concat_ws('-', 'x', 'x') ; abs('x') ; negate('x') ; sqrt('x')
      year('x') ; to_date('x') ; to_timestamp('x') ; unix_timestamp('x') ; struct('x') ; array('x') ; col('x').getItem(0)
      lpad('x', 4, '0') ; substring('x', 2, 2) ; trim('x') ; col('x').contains('a')`,
  ),
  ...expressions(words('ints doubles'), ofX('cbrt exp log log2 log10 sin cos tan asin acos atan degrees radians')),
  ...expressions(NUMBERS, [
    ...ofX('signum floor ceil round timestamp_seconds'),
    ...[-2, 1, 2, 20].flatMap((scale) => words('round floor ceil').map((name) => `${name}('x', ${scale})`)),
  ]),
  ...expressions(
    ['doubles'],
    lines`round('x', 6) ; round('x', -1) ; round('x', 16) ; round('x', lit(2)) ; floor('x', 0) ; log(2, 'x') ; log(1, 'x') ; log(-2, 'x') ; pow('x', 2) ; pow(-1, 'x') ; pow(1, 'x') ; hypot('x', 'x')`,
  ),
  ...expressions(
    words('doubles*doubles extremes*extremes floats*floats ints*money floats*doubles'),
    lines`pow('x', 'y') ; atan2('x', 'y') ; hypot('x', 'y') ; nanvl('x', 'y')`,
  ),
  ...expressions(
    ['texts'],
    lines`
      lower('x') ; ltrim('x') ; rtrim('x') ; trim('x', lit('xa')) ; ltrim('x', lit('x😀')) ; rtrim('x', lit(',')) ; trim('x', lit(''))
      instr('x', 'a') ; instr('x', '') ; instr('x', 'x') ; instr('x', 'a', 3) ; instr('x', 'a', -1) ; instr('x', 'aa', 1, 2)
      lpad('x', 0, 'x') ; rpad('x', 7, 'é😀') ; lpad('x', 3, '') ; rpad('x', -1, 'x') ; replace('x', 'a') ; replace('x', '', '-') ; replace('x', 'aa', '$1')
      substring('x', 0, 2) ; substring('x', -3, 2) ; substring('x', 2, 2147483647) ; substring('x', -2147483648, 2147483647)
      concat() ; concat_ws(',') ; concat_ws('', 'x', lit(null), array('x', lit(null), lit('z'))) ; concat('x', lit(1), lit(true), lit(0.5))
      col('x').like('a%') ; col('x').like('_') ; col('x').like('%\\%\\_\\\\') ; col('x').like('one%') ; col('x').like('\\a') ; col('x').like('__a') ; col('x').like('')
      col('x').startsWith('') ; col('x').endsWith('a') ; col('x').lt('a') ; col('x').gt('\uffff')
      split('x', ',', 2) ; split('x', '=', 1) ; split('x', ',', 0) ; split('x', '\\d+', 3) ; split('x', '', 2) ; split('x', '(a)', 2) ; split('x', lit(','), lit(4))
      regexp_replace('x', '(a)(b)?', '[$2$1$0]') ; regexp_replace('x', 'a', '\\$\\\\') ; regexp_replace('x', '(a)', '$2') ; regexp_replace('x', '(a)', '$10')
      regexp_replace('x', 'a', '$') ; regexp_replace('x', lit('a'), lit('$0$0')) ; regexp_replace('x', 'a', '-', 3) ; regexp_replace('x', 'a', col('x'))
      regexp_extract('x', '(a)(b)?', 2) ; regexp_extract('x', '(\\d+)', 1) ; regexp_extract('x', 'a', 1) ; regexp_extract('x', '(a)', 2)`,
  ),
  ...expressions(
    ['texts'],
    REGEXES.map((regex) => quoted(regex)).flatMap((regex) => [
      `split('x', ${regex})`,
      `regexp_replace('x', ${regex}, '-')`,
      `regexp_extract('x', ${regex}, 0)`,
      `col('x').rlike(${regex})`,
    ]),
  ),
  ...expressions(
    ['slices'],
    lines`
      substring('x', 'n', 'm') ; instr('x', col('part')) ; instr('x', col('part'), col('n')) ; instr('x', col('part'), col('n'), col('m'))
      lpad('x', col('n'), col('part')) ; rpad('x', col('n'), col('part')) ; trim('x', 'part') ; ltrim('x', 'part') ; rtrim('x', 'part')
      replace('x', col('part'), col('x')) ; split('x', col('part'), 'n') ; regexp_replace('x', col('part'), lit('-')) ; col('x').like(col('part'))
      col('x').rlike(col('part')) ; col('x').contains(col('part')) ; col('x').startsWith(col('part')) ; col('x').endsWith(col('part'))
      make_date(lit(2024), 'n', 'm') ; make_date('n', lit(2), lit(29)) ; date_add(lit('2024-02-29'), 'n') ; add_months(lit('2024-03-31'), 'n')
      array('n', 'm').getItem(col('m')) ; struct('x', col('n').plus(1), col('m').alias('k')) ; struct('x', 'n').getField('N')
      when(col('n').gt(1), 'big').when(col('n').lt(0), col('x')) ; col('n').as('k') ; col('N') ; greatest('n', 'm', lit(1)) ; greatest('n')
      udf(identity, 'string')('x') ; col('n').plus(1).cast('long') ; col('n').cast('long').plus(1) ; col('n').isin([]) ; rand(1).lt(1).alias('r')
      col('n').gt(0).and(col('m').gt(0)).or(col('x').isNull()) ; lit('a') ; lit(null) ; lit(0.5) ; lit(3000000000) ; lit([1, 2]) ; lit(true) ; array()`,
  ),
  ...expressions(TIMES, [
    ...ofX('quarter month dayofmonth dayofyear dayofweek weekofyear hour minute second last_day'),
    ...lines`
      date_add('x', 1) ; date_sub('x', 366) ; add_months('x', 1) ; add_months('x', -12) ; datediff('x', lit('2024-02-28 23:00:00')) ; date_add('x', 1.5)
      date_add('x', lit('2')) ; date_add('x', 1).cast('string') ; date_sub('x', 400).cast('string') ; date_format('x', 'yyyy-MM-dd HH:mm')
      to_date('x', 'dd/MM/yyyy') ; to_timestamp('x', 'MM/dd/yyyy HH:mm') ; unix_timestamp('x', 'yyyy-MM-dd') ; date_trunc('month', 'x')`,
  ]),
  ...expressions(
    ['timestamps'],
    words('year YYYY yy quarter mon mm week day dd hour minute second millisecond microsecond decade').map(
      (unit) => `date_trunc('${unit}', 'x').cast('string')`,
    ),
  ),
  ...expressions(
    ['timestamps'],
    WRITTEN.map((pattern) => `date_format('x', ${quoted(pattern)})`),
  ),
  ...expressions(
    ['spellings'],
    READ.map((pattern) => `to_timestamp('x', ${quoted(pattern)}).cast('string')`),
  ),
  ...expressions(
    ['spellings'],
    lines`to_date('x', 'dd/MM/yyyy') ; unix_timestamp('x', 'dd/MM/yyyy') ; unix_timestamp('x')`,
  ),
  ...expressions(
    ['ints'],
    lines`to_date(col('x').mod(20).plus(20220501), 'yyyyMMdd') ; make_date(lit(2024), lit(1), 'x')`,
  ),
  ...expressions(
    words('intArrays doubleArrays textArrays'),
    lines`
      array_contains('x', 1) ; array_contains('x', 0) ; array_contains('x', NaN) ; array_contains('x', 'a') ; array_contains('x', null)
      array_contains('x', col('x').getItem(1)) ; col('x').getItem(-1) ; col('x').getItem(1) ; concat('x', 'x', array()) ; col('x').getItem('1')`,
  ),
  ...expressions(
    ['digits'],
    lines`
    col('f').cast('string') ; col('d').cast('string') ; col('d').cast('decimal(20,2)') ; col('d').cast('decimal(38,10)') ; col('f').cast('decimal(20,3)')
    round('d', 2) ; round('d', 10) ; round('d', -3) ; round('f', 2) ; floor('d', 2) ; ceil('d', 1) ; round('m', -2) ; ceil('m', -3) ; col('d').cast('float')
    col('d').cast('string').cast('double') ; make_date(col('m').cast('long').divide(1).plus(2000).cast('int'), lit(2), lit(29))`,
  ),
  ...expressions(
    ['texts'],
    lines`
    regexp_replace('x', '^\\s+|\\s+$', '') ; regexp_extract('x', '(\\w+)$', 1) ; regexp_extract('x', '([^,]*)(,|$)', 1) ; regexp_replace('x', '(?m)$', '!')
    regexp_replace('x', '(?<v>a)', '<$\u007bv}>') ; regexp_replace('x', '(?m)^', '>') ; col('x').rlike('(?s)one.+two') ; regexp_replace('x', '[^\\w\\s-]', '') ; split('x', '[.|]')
    regexp_replace('x', '\\P{L}', '') ; regexp_replace('x', '\\p{Punct}', '') ; col('x').rlike('\\p{IsGreek}') ; split('x', '\\R') ; regexp_replace('x', '(?m)^t', 'T')
    regexp_replace('x', '[^\\x00-\\x7F]+', '?') ; regexp_replace('x', '.*', 'z') ; split('x', '(?=a)') ; col('x').rlike('^a{1,2}$') ; col('x').rlike('(?i)É')`,
  ),
  ...expressions(
    ['lookalikes'],
    [
      ...[
        'dd/MM/yyyy',
        'dd/MM/yy',
        'yyyyMMdd',
        'dd/MM/yyyy hh:mm a',
        "yyyy-MM-dd'T'HH:mm:ss'Z'",
        'yyyy-MM-dd HH:mm:ss',
        'yyyy-MM-dd HH:mm:ss.SSS',
        'yyyy-MM-dd',
        "d'th' MMM yyyy",
        'd MMM yyyy',
      ].map((pattern) => `to_timestamp('x', ${quoted(pattern)})`),
      ...lines`col('x').cast('date') ; col('x').cast('timestamp')`,
    ],
  ),
  ...expressions(['arrayArrays'], lines`array_contains('x', array(lit(1), lit(null)))`),
  ...expressions(
    words('points records maps'),
    lines`col('x').getField('a') ; col('x').getItem('a') ; col('x.a') ; col('x').getField('z') ; col('x.b')`,
  ),
];
