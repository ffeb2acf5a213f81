/** Tables of awkward values. Both engines get the same rows. */

export interface Table {
  readonly schema: string;
  readonly rows: readonly (readonly unknown[])[];
}

const words = (text: string) => text.trim().split(/\s+/);
const map = (entries: object) => new Map(Object.entries(entries));

/** A type and its values. The first `PAIRED` of each also meet those of other types. */
const COLUMNS: Record<string, readonly [type: string, values: readonly unknown[]]> = {
  extremes: ['double', [1.7e308, -1.7e308, 5e-324, -Infinity, 2, 0.5]],
  floatExtremes: ['float', [3.4e38, -3.4e38, 1e-45, -Infinity, 2, 0.5]],
  nulls: ['void', [null]],
  booleans: ['boolean', [null, true, false]],
  bytes: ['byte', [null, 0, -1, 7, 127, -128, 15]],
  shorts: ['short', [null, 0, -1, 300, 32767, -32768]],
  ints: ['int', [null, 0, -1, 7, 16777217, -2147483648, 2147483647, 15, -25, 1234]],
  longs: ['long', [null, 0, -1, 7, 3000000000, 2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n, -1250, 1651795200]],
  floats: [
    'float',
    [null, -0, NaN, 0.1, -7, Infinity, 0, 2.5, 1.005, 1e10, 16777216, 1e-4, 3.4e38, -0.2, 1234.567, 0.285],
  ],
  doubles: [
    'double',
    [
      ...[null, -0, NaN, 0.1, -7, Infinity, 0, -Infinity, 1, -1, 0.5, -0.2, 2.5, -2.5, 1.005, 2.675, 0.285, 4.35, 1250],
      ...[0.49999999999999994, 0.001, 0.00099, 1e-5, 9999999.5, 1e7, 12345678.9, 1.5e16, 1e21, 1e300, -1e-300, 1e-7],
      ...[2147483647.5, 1651795200.1234567, -1.0000005, 0.1 + 0.2, 123456789.12345679, 5e-7],
    ],
  ],
  money: ['decimal(10,2)', [null, ...words('0 19.99 -7 0.1 99999999.99 -0.05 2.5 -2.5 1250 0.5')]],
  wide: [
    'decimal(38,18)',
    [null, ...words('0 19.99 -12 0.333333333333333333 12345678901234567890.5 0.000000000000000001 -0.0000005 2.5')],
  ],
  huge: ['decimal(38,0)', [null, '0', '-1', '7', `1${'0'.repeat(20)}`, '9'.repeat(38)]],
  fractions: ['decimal(8,8)', [null, ...words('0 0.5 -0.25 0.00000001 0.99999999')]],
  numberTexts: [
    'string',
    [
      ...[null, '7', '0.1', 'abc', ' -1 ', '7.5', '', ' ', '\t12\n', '\u00a012', '\x0012\x1f', '12\x7f', '1 2', '١٢'],
      ...words(`0 -0 +5 007 1_000 1,000 1. .5 -.5 . - + +-1 1e3 1E+2 1.0E7 1e 1e-30 1e400 1.5d 2F 5L 0x1F 0b11 1.2.3 128
        2147483648 9223372036854775808 NaN nan -NaN +nan Infinity -infinity inf +INF -Inf 12.345 0.005 -0.001 1e39
        true TRUE t y yes no n f False on 1 tr`),
      ...[' true ', '\ttrue'],
    ],
  ],
  texts: [
    'string',
    [
      ...[
        null,
        '',
        'a',
        'B',
        ' a b ',
        'é',
        'xk=a=bx',
        'a,b,,c,,',
        '\ta\n',
        '\u00a0a\u3000',
        'e\u0301a',
        '😀👨‍👩‍👧x',
        'a\0b',
      ],
      ...[
        'Straße',
        'İstanbul ı',
        'ΟΔΟΣ ΟΔΟΣ. Σ ΑΣΑ',
        'ﬁŉǆǅᾳΐ',
        '50%_\\',
        'a1b22c333',
        'one\r\ntwo\n',
        'baaac',
        'a.b|c',
      ],
    ],
  ],
  dateTexts: [
    'string',
    [
      ...[
        null,
        '2024-02-29',
        '2024-02-29 12:30:00',
        'epoch',
        '2022-05',
        '1969-12-31',
        '',
        ' 2022-05-06 ',
        '\t2022-05-06\n',
      ],
      ...words(`2022 2022-5-6 2022-05-06T 2022-05-06T07 2022-05-06T07:08 2022-05-06T07:08:09Z 2022-05-06T07:08:09.1234567
        2022-05-06T07:08:09+02:00 2022-05-06T07:08:09-0230 2022-05-06T07:08:09+2 2022-05-06T07:08+02:00 2022-05-06T07:08Z
        2022-05-06T24:00:00 2022-05-06T23:59:60 2022-05-06T07:08:09. 2022-05-06T07:08:09+19:00 2022-05-06x 2022-05-06Z
        2022/05/06 2022.05.06 20220506 22-05-06 06/05/2022 2023-02-29 2022-13-01 2022-00-10 0000-01-01 0001-01-01 +2022-05-06
        -0044-03-15 12022-05-06 2022-05- 2022-005-06 infinity -infinity 1582-10-10 2022-05-06T07:08:09,5`),
      ...['2022-05-06 7:8:9', '2022-05-06 junk', '2022-05-06  07:08:09', '2022-05-06 07:08:09 UTC', '2022-05-06 (BC)'],
      ...['2022-05-06 07:08:09 America/New_York', '2022-05-06 07:08:09 Nowhere', '2022-05-06 07:08:09 +02:00'],
      ...[
        '2022-05-06 07:08:09 GMT+1',
        '2022-05-06 07:08:09 PM',
        '2022-05-06 07:08:09 PST',
        '2022 05 06',
        '2022-05 07:08',
      ],
      ...['2022-05-06 24:00:00', '2022-05-06_07:08:09', '2022-05-06 07:08:  '],
    ],
  ],
  binaries: ['binary', [null, ...['', '61', 'c3a9', '2037', '00ff'].map((hex) => Buffer.from(hex, 'hex'))]],
  dates: [
    'date',
    [
      null,
      ...words('2024-02-29 1969-12-31 2023-01-31 1970-01-01 2021-01-03 2024-12-30 0001-01-01 9999-12-31 1582-10-04'),
    ],
  ],
  timestamps: [
    'timestamp',
    [
      ...[null, '2024-02-29 00:00:00', '2024-02-29 12:30:00', '1969-12-31 23:59:59.5', '1970-01-01 00:00:00'],
      ...['2022-05-06 07:08:09.012345', '2021-01-03 23:59:59.999999', '0001-01-01 00:00:00', '9999-12-31 13:05:00.12'],
    ],
  ],
  intArrays: ['array<int>', [null, [], [null], [1, null], [1, 2], [1], [3, 1, 300], [null, 1]]],
  doubleArrays: ['array<double>', [null, [0], [-0], [NaN], [null, 1e7], [1.9, -1.9], []]],
  textArrays: ['array<string>', [null, [], [''], ['a', null], ['a', 'b, c'], ['1', "it's", ' 2', 'NULL', '[x]']]],
  arrayArrays: ['array<array<int>>', [null, [null], [[]], [[null]], [[1], null], [[1], [2]], [[1, null]], [[1, 0]]]],
  points: [
    'struct<a:int,b:string>',
    [null, { a: null, b: null }, { a: 1, b: null }, { a: 1, b: '2' }, { a: null, b: 'z' }, { a: 2, b: '' }],
  ],
  places: ['struct<b:long,c:string>', [null, { b: 1, c: '2' }, { b: 1, c: null }, { b: null, c: 'z' }]],
  records: [
    'array<struct<a:double,b:array<date>>>',
    [
      null,
      [null],
      [{ a: null, b: null }],
      [
        { a: 1e7, b: ['2024-02-29', null] },
        { a: -0, b: [] },
      ],
      [{ a: 1e7, b: [null] }],
    ],
  ],
  maps: ['map<string,int>', [null, map({}), map({ a: 1 }), map({ a: null, 'b c': 2 })]],
};

const PAIRED = 6;

/** Texts to be read by a date pattern. */
const SPELLINGS = [
  ...words(`06/05/2022 6/5/2022 06/05/22 06/05/69 31/02/2022 13/13/2022 06/05/0022 06/05/20222 06/05/2022x epoch infinity
    2022-05-06 2022-5-6 20220506 220506 2022-05 2022 2022-126 2022-366 0000-01-01 2022-05-06T07:08:09 2022-05-06T07:08:09Z
    2022-05-06T07:08:09.1 2022-05-06T07:08:09.123 2022-05-06T07:08:09.123456789 2022-05-06T07:08:09+02:00
    2022-05-06T07:08:09-0230 2022-05-06T07:08:09+02 2022-05-06T07:08:09+0000 2022-05-06T07:08:09.123+02:00 20220506070809
    20220506070809123 06-May-2022 06-MAY-22 06-june-2022 07:08 7:08 24:00 2022-05-06t07:08:09z`),
  ...[
    null,
    '',
    ' 06/05/2022',
    '06/05/2022 ',
    '06/05/2022 07:08',
    '2022-05-06 07:08:09',
    '2022-05-06 07:08',
    '2022-05-06  07:08:09',
  ],
  ...[
    '2022-05-06 24:00:00',
    '2022-05-06 23:59:60',
    '5/6/22 7:08 PM',
    '5/6/22 12:08 am',
    '5/6/22 0:08 AM',
    '5/6/22 13:08 PM',
  ],
  ...['May 6, 2022', 'June 6, 2022', 'Jun 6, 2022', '2022-05-06 07:08:09 UTC', '2022-05-06 07:08:09 Europe/Paris'],
  ...[
    '2022-05-06 07:08:09 PST',
    '2022-05-06 07:08:09 GMT+02:00',
    '06/May/2022:07:08:09 -0700',
    '2022-05-06 12:08:09',
    '2022-05-06 AD',
  ],
];

const OTHERS: Record<string, Table> = {
  spellings: { schema: 'x string', rows: SPELLINGS.map((text) => [text]) },
  /** Arguments that differ from row to row. */
  slices: {
    schema: 'x string, n int, m int, part string',
    rows: [null, '', 'abcab', '😀é,b'].flatMap((text) =>
      [
        [null, 1, null],
        [0, 2, ''],
        [1, null, 'a'],
        [2, 0, 'ab'],
        [-2, 5, 'b'],
        [-7, 3, 'é'],
        [9, 1, ','],
        [3, -1, 'ba'],
        [2, 2, 'b'],
        [-1, 2, 'ab'],
      ].map((rest) => [text, ...rest]),
    ),
  },
  digits: {
    schema: 'd double, f float, m decimal(4,2)',
    rows: [
      [2e23, 123456789, '75'],
      [1234567890123.455, 1e-3, '-50'],
      [0.1234567890125, 9999999, '49.99'],
      [-1500, 2.675, null],
      [8.345, 0.125, '0'],
      [1e-3, 1.5e-10, '-0.01'],
      [4.9e-324, 1e7, '4'],
      [-999.995, -1e-4, '99.99'],
      [2.5e15, 0.3, '1'],
    ],
  },
  /** Of the right length and with the right marks, but padded or out of range. */
  lookalikes: {
    schema: 'x string',
    rows: [
      ...[
        '06/05/22  ',
        '  6/5/2022',
        ' 6/05/2022',
        '06/ 5/2022',
        '6/005/2022',
        '06/05/-022',
        '06/05/+022',
        '00/05/2022',
        '29/02/00',
        '29/02/72',
        '29/02/73',
        '31/12/99',
      ],
      ...[
        'infinity',
        '-0220506',
        '2022 5 6',
        '20221301',
        '06/05/2022 12:08 pm',
        '06/05/2022 00:08 AM',
        '06/05/2022 13:08 PM',
        '06/05/22   01:08 PM',
        '06/05/2022  1:08 PM',
      ],
      ...[
        '2022-05-06t07:08:09z',
        '2022-05-06T07:08:09Z',
        '2022-05-06 07:08:9 ',
        '2022-05-06 07:08:9Z',
        '2022-05-06 07:8.:09',
        '2022-05-06 07:08:60',
        '2022-05-06 7 :08:09',
      ],
      ...[
        '  22-05-06',
        '1 22-05-06',
        '12-1-01-01',
        '2022-05-6x',
        '2022-05-6 ',
        '2022-05-6T',
        '2022-5--06',
        '2022-05-06 07:08:09.12 ',
        '2022-05-06 07:08:09.120',
        '0022-05-06',
      ],
      ...[
        'Fri, 06 May 2022',
        '6th May 2022',
        '6 May 2022',
        '6 Sept 2022',
        '2022-05-06 07:08:+9',
        '2022-05-06 07:08:-9',
      ],
    ].map((text) => [text]),
  },
  pets: {
    schema: 'id int, name string, kind string, age int, weight double, price decimal(10,2), tags array<string>',
    rows: [
      [1, 'Rex', 'dog', 9, 30.5, '100.10', ['big', null]],
      [2, 'Tom', 'cat', 2, NaN, '20.00', []],
      [3, null, 'cat', null, 4, null, null],
      [4, 'Bo', null, 5, null, '0.05', ['old']],
      [5, 'Rex', 'dog', 1, -0, '7.00', ['big', 'young']],
      [6, null, null, null, null, null, null],
    ],
  },
  kinds: {
    schema: 'kind string, legs long',
    rows: [
      ['dog', 4],
      ['hen', 2],
      [null, 0],
      ['Cat', 4],
    ],
  },
};

/** The tables of one column, `x`. */
export const SINGLES = Object.keys(COLUMNS).filter((name) => !/extremes/i.test(name));

/** `a*b` has columns `x` and `y`, in every pairing. `grouped a` has overlapping groups `g` of rows `i` and `x`. */
export function tableOf(name: string): Table {
  if (name in OTHERS) return OTHERS[name];
  if (name.includes('*')) {
    const [[a, xs], [b, ys]] = name.split('*').map((each) => COLUMNS[each]);
    return {
      schema: `x ${a}, y ${b}`,
      rows: xs.slice(0, PAIRED).flatMap((x) => ys.slice(0, PAIRED).map((y) => [x, y])),
    };
  }
  const [type, values] = COLUMNS[name.replace('grouped ', '')];
  if (name in COLUMNS) return { schema: `x ${type}`, rows: values.map((value) => [value]) };
  const groups = [[0], [0, 1], [1, 2, 0], [3, 4, 3, 1], [2, 3, 4, 0], [4, 5, 6], [7, 8, 3, 1, 6]];
  const rows = groups.flatMap((group, g) => group.map((at) => [g, values[at % values.length]]));
  return { schema: `i int, g int, x ${type}`, rows: rows.map((row, i) => [i, ...row]) };
}
