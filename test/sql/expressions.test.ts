import fc from 'fast-check';
import * as F from 'firesteel/sql';
import { col, lit, when, type Column } from 'firesteel/sql';
import { expect, test } from 'vitest';
import { sharedContext } from '../support/contexts.js';
import { rowsOf, sessions, typesOf, utc, valuesOf } from './support.js';

// Executors inherit it. No result may depend on it.
process.env.TZ = 'Pacific/Chatham';
const session = sessions(sharedContext({ master: 'local[2]' }));

const one = () =>
  session().createDataFrame(
    [
      [
        7,
        2n ** 62n + 1n,
        -2.5,
        '12.34',
        ' Héllo, wörld ',
        '2024-03-10 02:30:15.123456',
        null,
        NaN,
        [1, null, 3],
        { a: 1 },
        { k: 2 },
      ],
    ],
    'i int, big long, d double, money decimal(10,2), s string, t timestamp, none int, nan double, list array<int>, rec struct<a:int>, dict map<string,int>',
  );
const [i, big, d, money, s, t, none, nan] = ['i', 'big', 'd', 'money', 's', 't', 'none', 'nan'].map((name) =>
  col(name),
);
const wide = lit('99999999999999.99').cast('decimal(16,2)');
const unknown = none.gt(0);

const CASES: Record<string, [Column, unknown][]> = {
  'seconds of distant times': [
    [lit('9999-12-31 23:59:59.999999').cast('timestamp').cast('decimal(20,6)'), '253402300799.999999'],
    [F.unix_timestamp(lit('9999-12-31 23:59:59.999999')), 253402300799],
    [F.unix_timestamp(lit('1969-12-31 23:59:59.5')), -1],
    [
      F.timestamp_seconds(lit('253402300799.999999').cast('decimal(20,6)')).cast('string'),
      '9999-12-31 23:59:59.999999',
    ],
    [lit(253402300799).cast('timestamp').cast('string'), '9999-12-31 23:59:59'],
  ],
  arithmetic: [
    [i.divide(2), 3.5],
    [i.divide(0), null],
    [d.divide(0), null],
    [d.mod(0), null],
    [i.mod(0), null],
    [F.negate(i).mod(3), -1],
    [F.pmod(F.negate(i), 3), 2],
    [i.plus(none), null],
    [i.multiply(d), -17.5],
    [big.plus(1), 2n ** 62n + 2n],
    [lit('3').plus(i), 10],
    [lit(0.1).plus(0.2), 0.1 + 0.2],
    [lit(1e-320), 1e-320],
    [lit(-(2 ** 31)), -(2 ** 31)],
  ],
  decimals: [
    [money.plus(0.1), '12.44'],
    [money.multiply(money), '152.2756'],
    [money.multiply(big), '56908205467393966747.70'],
    [money.eq(12.34), true],
    [F.round(money, 1), '12.3'],
    [F.floor(F.negate(money)), '-13'],
    [lit(10n ** 30n).minus(1), '9'.repeat(30)],
    [money.divide(2), '6.170000'],
    [money.divide(-0.3), '-41.133333'],
    [i.divide(money), '0.56726094003'],
    [big.divide(money), '373718477992494967.99027552674'],
    [money.divide(0), null],
    [money.divide(null), null],
    [money.divide(d), 12.34 / -2.5],
    [lit(-1).cast('decimal(1,0)').divide(lit(128).cast('decimal(3,0)')), '-0.007813'],
    [lit(0.5).cast('decimal(38,38)').mod(lit('0.25').cast('decimal(38,38)')).eq(lit('0')), true],
    [F.pmod(F.negate(money), 5), '2.66'],
    [money.mod(5), '2.34'],
  ],
  'longs and decimals beside doubles': [
    [big.minus(1).multiply(0.5), 2 ** 61],
    [lit(2n ** 53n).divide(i), 2 ** 53 / 7],
    [none.cast('long').plus(d), null],
    [big.cast('double').plus(d), 2 ** 62],
    [money.cast('decimal(38,18)').plus(d), 12.34 - 2.5],
    [money.cast('decimal(38,2)').gt(d), true],
    [big.between(0.5, 1e30), true],
    [big.eq(0.5), false],
    [big.lt(NaN), true],
    [lit('0.10000000000000001').plus(i), 7.1],
    [lit(' 9007199254740992.00').minus(i), 2 ** 53 - 7],
    [F.concat(s, s).plus(i), null],
    [F.sqrt(big), 2 ** 31],
    [big.isNaN(), false],
    [big.lt('4.7e18'), true],
    [big.eq(F.concat(s, s)), null],
    [F.round(big, -1), 4611686018427387910n],
    [F.pmod(F.negate(big), 10), 5],
    [F.greatest(big, money), '4611686018427387905.00'],
    [F.udf((x: bigint) => x + 2n, 'long')(big), 2n ** 62n + 3n],
  ],
  'null and NaN': [
    [unknown.and(false), false],
    [unknown.or(true), true],
    [unknown.not(), null],
    [i.isin(1, null), null],
    [i.isin([7, null]), true],
    [i.isin([]), false],
    [none.eqNullSafe(null), true],
    [nan.eq(NaN), true],
    [nan.gt(Infinity), true],
    [lit(-0).eq(0), true],
    [none.isNaN(), false],
    [F.nanvl(nan, d), -2.5],
    [F.coalesce(none, d), -2.5],
    [F.greatest(none, i, d), 7],
    [F.least(none, i), 7],
    [when(unknown, 1).when(i.between(7, 8), 2.5).otherwise(3), 2.5],
    [when(unknown, 'a'), null],
  ],
  casts: [
    [d.cast('int'), -2],
    [lit('9e-30').cast('decimal(9,2)'), '0.00'],
    [lit(0.1).cast('decimal(38,30)'), '0.1'.padEnd(32, '0')],
    [lit(-1.25e30).cast('decimal(38,0)'), '-125'.padEnd(32, '0')],
    [lit([5e-30, 9e-8, 5e-7, 1.5e-6]).cast('array<decimal(20,6)>'), ['0.000000', '0.000000', '0.000001', '0.000002']],
    [lit(' 12.9 ').cast('int'), 12],
    [lit('0x1F').cast('int'), null],
    [lit('abc').cast('double'), null],
    [lit('9007199254740993').cast('long'), 2n ** 53n + 1n],
    [big.cast('string'), '4611686018427387905'],
    [big.eq('4611686018427387904'), false],
    [nan.cast('string'), 'NaN'],
    [i.cast('boolean'), true],
    [lit('2024-1-1 1:00:00+02').cast('timestamp'), utc('2023-12-31T23:00')],
    [lit(' 2024-01-01T10:00Z ').cast('timestamp'), utc('2024-01-01T10:00')],
    [lit('2024-01-01').cast('timestamp'), utc('2024-01-01T00:00')],
    [lit('1/2/24').cast('timestamp'), null],
    [lit('01-02-24').cast('date'), null],
    [lit('epoch').cast('date'), null],
    [lit(' 2024-1-2').cast('date'), utc('2024-01-02T00:00')],
    [F.struct(d, i).cast('struct<d:int,more:string>'), { d: -2, more: '7' }],
    [F.struct(d, i).cast('struct<d:int,more:string,i:int>'), { d: -2, more: null, i: 7 }],
    [col('dict').cast('map<string,byte>'), new Map([['k', 2]])],
    [F.coalesce(i.cast('long'), d), 7],
    [big.gt(0.5), true],
    [t.cast('string'), '2024-03-10 02:30:15.123456'],
    [lit('2024-01-01T10:00:00+02:00').cast('timestamp'), utc('2024-01-01T08:00')],
    [t.cast('long'), 1710037815],
    [lit('é').cast('binary'), Buffer.from('é')],
    [lit([1.9, -1.9]).cast('array<int>'), [1, -1]],
  ],
  math: [
    [F.round(d), -3],
    [F.round(lit(-1.005), 2), -1.01],
    [F.round(lit(1.0049999999999997), 2), 1],
    [F.round(lit(1e300), 20), 1e300],
    [F.round(lit(Infinity), -1), Infinity],
    [F.round(nan, 1), NaN],
    [F.round(lit(1234), -2), 1200],
    [F.floor(d), -3],
    [F.ceil(d), -2],
    [F.floor(nan), null],
    [F.abs(d), 2.5],
    [F.sqrt(d), NaN],
    [F.sqrt(none), null],
    [F.log(d), null],
    [F.log10(lit(1000)), 3],
    [F.log2(lit(8)), 3],
    [F.pow(i, 2), 49],
    [F.exp(lit(1000)), Infinity],
    [F.sin(lit(Infinity)), NaN],
    [F.acos(i), NaN],
    [F.cos(lit(0)), 1],
    [F.hypot(3, 4), 5],
    [F.atan2(1, 1), Math.PI / 4],
    [F.signum(d), -1],
    [F.degrees(F.radians(lit(180))), 180],
  ],
  strings: [
    [F.upper(F.trim(s)), 'HÉLLO, WÖRLD'],
    [F.length(s), 14],
    [F.substring(s, 2, 5), 'Héllo'],
    [F.substring(s, -6, 2), 'wö'],
    [F.concat(i, lit('x')), '7x'],
    [F.concat(i, none), null],
    [F.concat_ws('-', i, none, d), '7--2.5'],
    [F.instr(s, 'w'), 9],
    [F.lpad(i, 3, '0'), '007'],
    [F.replace(s, 'l', '.'), ' Hé..o, wör.d '],
    [F.regexp_replace(s, '(l+)', '[$1\\$]'), ' Hé[ll$]o, wör[l$]d '],
    [F.regexp_extract(s, ', (w.)'), 'wö'],
    [F.split(F.trim(s), ',\\s*'), ['Héllo', 'wörld']],
    [s.like('%H_llo%'), true],
    [lit('50%').like('50\\%'), true],
    [s.rlike('w.r'), true],
    [s.contains('%'), false],
    [s.startsWith(' H'), true],
    [s.endsWith('d'), false],
    [F.md5(lit('')), 'd41d8cd98f00b204e9800998ecf8427e'],
  ],
  dates: [
    [t, utc('2024-03-10T02:30:15.123')],
    [F.year(t), 2024],
    [F.quarter(t), 1],
    [F.month(t), 3],
    [F.dayofmonth(t), 10],
    [F.dayofweek(t), 1],
    [F.dayofyear(t), 70],
    [F.weekofyear(t), 10],
    [F.hour(t), 2],
    [F.minute(t), 30],
    [F.second(t), 15],
    [F.to_date(t), utc('2024-03-10T00:00')],
    [F.date_add(t, 22), utc('2024-04-01T00:00')],
    [F.datediff(t, lit('2024-02-28')), 11],
    [F.add_months(lit('2024-01-31'), 1), utc('2024-02-29T00:00')],
    [F.last_day(t), utc('2024-03-31T00:00')],
    [F.date_trunc('hour', t), utc('2024-03-10T02:00')],
    [F.date_format(t, "d MMM yyyy 'at' h:mm a, 100%"), '10 Mar 2024 at 2:30 AM, 100%'],
    [F.to_timestamp(lit('31/01/2024 09:05'), 'dd/MM/yyyy HH:mm'), utc('2024-01-31T09:05')],
    [F.to_date(lit('31/31/2024'), 'dd/MM/yyyy'), null],
    [F.unix_timestamp(t), 1710037815],
    [F.timestamp_seconds(lit(-1.5)), utc('1969-12-31T23:59:58.500')],
    [F.make_date(2023, 2, 29), null],
    [t.gt('2024-03-10'), true],
    [t.lt(utc('2024-03-10T02:31')), true],
  ],
  'nested values': [
    [col('list').getItem(2), 3],
    [col('list').getItem(3), null],
    [col('list').getItem(-1), null],
    [F.size('list'), 3],
    [F.array_contains('list', 3), true],
    [col('REC.A'), 1],
    [col('dict').getItem('k'), 2],
    [col('dict'), new Map([['k', 2]])],
    [F.array(i, d), [7, -2.5]],
    [F.struct(i, d.alias('a "b"')), { i: 7, 'a "b"': -2.5 }],
  ],
};

test.for(Object.entries(CASES))('%s', async ([, cases]) => {
  const values = await valuesOf(
    one(),
    cases.map(([column]) => column),
  );
  expect(cases.map(([column], index) => [String(column), values[index]])).toEqual(
    cases.map(([column, value]) => [String(column), value]),
  );
});

test('results have the types that Spark gives them', async () => {
  const frame = one()
    .select(i.plus(1), i.plus(big), i.divide(i), money.plus(money), money.multiply(money), F.floor(d))
    .toDF(...'abcdef');
  expect(await typesOf(frame)).toBe('a integer, b long, c double, d decimal(11,2), e decimal(21,4), f long');
});

test.for([
  [big.multiply(4), /Overflow in multiplication.*Cast to a wider type/],
  [big.cast('int'), /4611686018427387905.*out of range/],
  [money.cast('decimal(3,2)'), /12\.34/],
  [t.gt('2024-13-45'), /cannot read '2024-13-45' as timestamp/],
  [F.udf(() => 1.5, 'long')(), /is long, which cannot hold 1\.5/],
  [F.udf(() => '1.234', 'decimal(5,2)')(), /cannot hold '1\.234'/],
  [t.plus(1), /\+ needs double, not t \(timestamp\)/],
  [F.coalesce(i, s), /cannot mix integer with s \(string\)/],
  [F.coalesce(big, d), /double cannot hold 4611686018427387905/],
  [big.eq(2 ** 62), /double cannot hold 4611686018427387905/],
  [F.coalesce(F.array(big), F.array(d)), /double cannot hold \[4611686018427387905/],
  [F.coalesce(F.struct(big), F.struct(d.alias('big'), i)), /double cannot hold .*4611686018427387905/],
  [big.plus(d), /Cast it to double to accept rounding, or use decimals.*cannot hold 4611686018427387905/],
  [big.mod(d), /double cannot hold 4611686018427387905/],
  [F.pmod(big, d), /double cannot hold 4611686018427387905/],
  [i.divide(big), /double cannot hold 4611686018427387905/],
  [big.minus('1'), /double cannot hold 4611686018427387905/],
  [i.plus(big.cast('string')), /double cannot hold 4611686018427387905/],
  [big.gt(2 ** 62), /double cannot hold 4611686018427387905/],
  [big.between(d, nan), /double cannot hold 4611686018427387905/],
  [big.lt('9'.repeat(25)), /cannot hold 9{25}/],
  [money.eq('12.3400000000000000001'), /cannot hold 12\.3400000000000000001/],
  [F.round(lit(2n ** 63n - 1n), -1), /9223372036854775810/],
  [F.round(lit(10n ** 38n - 1n), -1), /Overflow in round: the result has over 38 digits/],
  [F.median(big), /double cannot hold 4611686018427387905/],
  [wide.multiply(d), /double cannot hold 99999999999999\.99/],
  [F.abs(wide.cast('string')), /double cannot hold 99999999999999\.99/],
  [F.udf(() => 2n ** 62n + 1n, 'double')(), /cannot hold 4611686018427387905/],
  [lit(10n ** 37n).divide(money), /too large for decimal\(38,6\)\. Cast to double.* 10{37} \/ 12\.34/],
  [col('rec.b'), /no field "b"/],
] as const)('%s is an error, and never a wrong value', ([column, message]) =>
  expect(valuesOf(one(), [column])).rejects.toThrow(message),
);

test.for([0, 2, 38])('a sum of decimal(38,%i) may fill its digits, and no more', async (scale) => {
  const sumOf = async (...digits: bigint[]) => {
    const rows = digits.map((each) => [decimalText(each, scale)]);
    const frame = session().createDataFrame(rows, `x decimal(38,${scale})`).agg(F.sum('x').alias('total'));
    return (await frame.collect())[0].total;
  };
  for (const sign of [1n, -1n]) {
    expect(await sumOf(sign * (ten(38) - 2n), sign)).toBe(decimalText(sign * (ten(38) - 1n), scale));
    await expect(sumOf(sign * (ten(38) - 1n), sign)).rejects.toThrow(/Overflow in sum: the result has over 38 digits/);
  }
});

type Decimal = readonly [precision: number, scale: number];

const ten = (exponent: number) => 10n ** BigInt(exponent);
const magnitude = (x: bigint) => (x < 0n ? -x : x);

function decimalText(digits: bigint, scale: number): string {
  const fraction = String(magnitude(digits) % ten(scale)).padStart(scale, '0');
  return `${digits < 0n ? '-' : ''}${magnitude(digits) / ten(scale)}${scale > 0 ? `.${fraction}` : ''}`;
}

function halfUp(a: bigint, b: bigint): bigint {
  const away = a < 0n === b < 0n ? 1n : -1n;
  return a / b + (2n * magnitude(a % b) >= magnitude(b) ? away : 0n);
}

/** As Spark's DecimalType.adjustPrecisionScale has it. */
function sparkQuotient([p1, s1]: Decimal, [p2, s2]: Decimal): Decimal {
  const scale = Math.max(6, s1 + p2 + 1);
  const precision = p1 - s1 + s2 + scale;
  return precision <= 38 ? [precision, scale] : [38, Math.max(38 - (precision - scale), Math.min(scale, 6))];
}

test('a quotient of decimals is that of BigInt arithmetic, at every width', async () => {
  const types = fc
    .oneof(fc.constant(38), fc.integer({ min: 1, max: 38 }), fc.integer({ min: 1, max: 9 }))
    .chain((p) => fc.tuple(fc.constant(p), fc.oneof(fc.constantFrom(0, p), fc.nat(p))));
  const digitsOf = ([precision]: Decimal) =>
    fc.oneof(
      fc.constantFrom(0n, 1n, -2n, ten(precision) - 1n, 1n - ten(precision)),
      fc.bigInt(1n - ten(precision), ten(precision) - 1n),
      fc.nat(precision).chain((length) => fc.bigInt(1n - ten(length), ten(length) - 1n)),
    );
  const cases = fc
    .tuple(types, types)
    .chain(([a, b]) =>
      fc.tuple(
        fc.constant(a),
        fc.constant(b),
        fc.array(fc.tuple(digitsOf(a), digitsOf(b)), { minLength: 60, maxLength: 60 }),
      ),
    );
  const property = fc.asyncProperty(cases, async ([a, b, pairs]) => {
    const [precision, scale] = sparkQuotient(a, b);
    const quotients = pairs.map(([x, y]) => (y === 0n ? null : halfUp(x * ten(b[1] + scale), y * ten(a[1]))));
    const rows = pairs.map(([x, y], at) => ({
      x: decimalText(x, a[1]),
      y: decimalText(y, b[1]),
      expected: quotients[at] === null ? null : decimalText(quotients[at], scale),
      fits: magnitude(quotients[at] ?? 0n) < ten(precision),
    }));
    const divided = (some: typeof rows) =>
      session()
        .createDataFrame(some, `x decimal(${a.join()}), y decimal(${b.join()})`)
        .select(col('x').divide(col('y')).alias('q'));
    const [fitting, tooLarge] = [rows.filter(({ fits }) => fits), rows.filter(({ fits }) => !fits)];
    expect(await typesOf(divided(fitting))).toBe(`q decimal(${precision},${scale})`);
    expect(await rowsOf(divided(fitting))).toEqual(fitting.map(({ expected }) => [expected]));
    if (tooLarge.length > 0) await expect(divided(tooLarge.slice(0, 1)).collect()).rejects.toThrow(/too large/);
  });
  await fc.assert(property, { seed: 8, numRuns: 25, endOnFailure: true });
});

test('sums and products of decimals are those of BigInt arithmetic, rounded to the places that Spark keeps', async () => {
  const types = fc
    .oneof(fc.constant(38), fc.integer({ min: 1, max: 38 }))
    .chain((p) => fc.tuple(fc.constant(p), fc.nat(p)));
  // Those that end in 5 and zeros make halves.
  const digitsOf = ([precision]: Decimal) =>
    fc
      .tuple(fc.nat(precision), fc.nat(precision), fc.bigInt(1n - ten(38), ten(38) - 1n), fc.boolean())
      .map(([length, zeros, digits, isHalf]) => (isHalf ? digits * 5n * ten(zeros) : digits) % ten(length));
  const cases = fc
    .tuple(types, types)
    .chain(([a, b]) =>
      fc.tuple(
        fc.constant(a),
        fc.constant(b),
        fc.array(fc.tuple(digitsOf(a), digitsOf(b)), { minLength: 100, maxLength: 100 }),
      ),
    );
  const property = fc.asyncProperty(cases, async ([[p1, s1], [p2, s2], pairs]) => {
    const common = Math.max(s1, s2);
    const sum = [Math.max(p1 - s1, p2 - s2) + 1, common] as const;
    const operations = [
      ['plus', sum, (x: bigint, y: bigint) => x * ten(common - s1) + y * ten(common - s2)],
      ['minus', sum, (x: bigint, y: bigint) => x * ten(common - s1) - y * ten(common - s2)],
      ['multiply', [p1 - s1 + p2 - s2 + 1, s1 + s2], (x: bigint, y: bigint) => x * y],
    ] as const;
    for (const [method, [whole, places], exact] of operations) {
      const scale = whole + places <= 38 ? places : Math.max(38 - whole, Math.min(places, 6));
      const rounded = ([x, y]: bigint[]) => halfUp(exact(x, y), ten(places - scale));
      const fitting = pairs.filter((pair) => magnitude(rounded(pair)) < ten(38));
      const rows = fitting.map(([x, y]) => [decimalText(x, s1), decimalText(y, s2)]);
      const frame = session().createDataFrame(rows, `x decimal(${p1},${s1}), y decimal(${p2},${s2})`);
      expect(await rowsOf(frame.select(col('x')[method](col('y'))))).toEqual(
        fitting.map((pair) => [decimalText(rounded(pair), scale)]),
      );
    }
  });
  await fc.assert(property, { seed: 16, numRuns: 10, endOnFailure: true });
});

test('the average of decimals is exact, whole and split', async () => {
  const values = [ten(33) + 1n, ten(33), -7n];
  const rows = [...values.map((x) => ['a', decimalText(x, 2), decimalText(x % 1000n, 2)]), ['b', null, null]];
  const frame = session().createDataFrame(rows, 'k string, x decimal(38,2), y decimal(5,2)');
  const x = decimalText(halfUp(values.reduce((a, b) => a + b) * ten(4), 3n), 6);
  for (const input of [frame.repartition('k'), frame.repartition(3)]) {
    const averages = input.groupBy('k').agg(F.avg('x').alias('x'), F.avg('y').alias('y')).orderBy('k');
    expect(await typesOf(averages)).toBe('k string, x decimal(38,6), y decimal(9,6)');
    expect(await rowsOf(averages)).toEqual([
      ['a', x, '-0.020000'],
      ['b', null, null],
    ]);
  }
});

test('checks of digits and quotients can be nested deep', async () => {
  const repeated = (start: Column, step: (x: Column) => Column) =>
    Array.from({ length: 12 }).reduce<Column>(step, start);
  const halved = repeated(i.cast('long'), (x) => x.multiply(0.5).multiply(2).cast('long'));
  const same = repeated(money, (x) => x.divide(1).cast('decimal(10,2)'));
  expect(await valuesOf(one(), [halved, same])).toEqual([7, '12.34']);
});

test('the pair loop takes longs beside doubles, and leaves large ones to the check', async () => {
  const gaps = (start: bigint) => {
    const rows = [0n, 1n, 3n].map((time) => [1, start + time]);
    const times = session({ 'firesteel.sql.pairLoop.minMatches': '0' }).createDataFrame(rows, 'k int, t long');
    const [a, b] = [col('a.t'), col('b.t')];
    const pairs = times.alias('a').join(times.alias('b'), col('a.k').eq(col('b.k')).and(a.lt(b)));
    return pairs.agg(F.sum(b.minus(a).divide(2)), F.max(b.minus(a.multiply(0.5))));
  };
  expect(await gaps(0n).explainString()).toContain('in one loop');
  expect(await rowsOf(gaps(0n))).toEqual([[3, 3]]);
  await expect(gaps(2n ** 53n).collect()).rejects.toThrow(/double cannot hold 900719925474099[35]/);
});

test('aggregates pass over nulls, and agree whether or not they are split', async () => {
  const offset = 1e9;
  const rows = [1, 2, null, 4, 9, 9]
    .map((x, at) => ['a', x && x + offset, at, x && 2n ** 61n])
    .concat([['b', null, 6, null]]);
  const frame = session().createDataFrame(rows, 'k string, x double, at int, big long');
  const splittable = [
    F.count('x'),
    F.countDistinct('x'),
    F.avg('x').minus(offset),
    F.round(F.variance('x'), 5),
    F.round(F.stddev_pop('x'), 5),
    F.min_by('at', 'x'),
    F.sum(big.cast('decimal(19,0)')),
    F.bool_and(col('x').gt(0)),
  ];
  const expected = [
    ['a', 5, 4, 5, 14.5, 3.40588, 0, String(5n * 2n ** 61n), true],
    ['b', 0, 0, null, null, null, null, null, null],
  ];
  for (const input of [frame, frame.repartition(3)])
    expect(await rowsOf(input.groupBy('k').agg(splittable).orderBy('k'))).toEqual(expected);
  const whole = await rowsOf(
    frame.agg(F.median('at'), F.size(F.collect_set('x')), F.size(F.collect_list('x')), F.first('k'), F.last('k')),
  );
  expect(whole).toEqual([[3, 4, 5, 'a', 'b']]);
  expect(await rowsOf(frame.repartition(2).filter(lit(false)).agg(F.count(), F.sum('x'), F.max('k')))).toEqual([
    [0, null, null],
  ]);
  await expect(frame.repartition(3).agg(F.sum('big')).collect()).rejects.toThrow(/11529215046068469760/);
});

test('an error long after the first rows fails the query, and does not cut it short', async () => {
  const late = session().range(0, 600_000, 1, 1).select(col('id').multiply(4000).cast('int').alias('x'));
  await expect((await late.toRDD()).count()).rejects.toThrow(/2147484000.*out of range/);
});

test('first and last go by the rows, whatever partitions are empty and whatever is counted beside them', async () => {
  const [id, numbers] = [col('id'), session().range(0, 12, 1, 4)];
  const middle = numbers.filter(id.between(4, 8));
  expect(await rowsOf(middle.agg(F.first(id), F.last(id)))).toEqual([[4, 8]]);
  expect(await rowsOf(middle.agg(F.last(id), F.countDistinct(id.mod(2))))).toEqual([[8, 2]]);
  expect(await rowsOf(numbers.filter(id.lt(0)).agg(F.first(id), F.count(), F.stddev(id)))).toEqual([[null, 0, null]]);
});

test('names and values never become SQL', async () => {
  const texts = [`'); DROP TABLE x; --`, '" AS "y', '\\', 'a\0b', '$1 ?', '/* \u00a0', '__proto__', 'a.b', '*', 'c1'];
  const row = Object.fromEntries(texts.map((text) => [text, text]));
  const frame = session().createDataFrame([row]).repartition(2);
  expect(await texts.reduce((all, text) => all.filter(col(text).eq(text)), frame).collect()).toEqual([row]);
});

test('misuse is refused at the line that does it', () => {
  expect(() => (i as never) > 2).toThrow(/operators do not work/);
  expect(() => one().filter('i > 2' as never)).toThrow(/must be a Column/);
  expect(() => i.eq(undefined as never)).toThrow(/undefined cannot be a value/);
  expect(() => i.isin(new Array(50_001).fill(1))).toThrow(/semi join/);
  expect(() => i.cast('lng')).toThrow(/expected a type/);
  expect(() => F.date_format(t, 'YYYY')).toThrow(/has YYYY/);
  expect(() => Array.from({ length: 301 }).reduce<Column>((sum) => sum.plus(1), i)).toThrow(/300 operators deep/);
});

test('expressions and plans work up to their limits', async () => {
  const deep = Array.from({ length: 299 }).reduce<Column>((sum) => sum.plus(1), i);
  const broad = Array.from({ length: 1000 }, (_, index) => i.eq(index)).reduce((all, next) => all.or(next));
  const listed = big.isin(Array.from({ length: 3000 }, (_, index) => String(2n ** 62n + BigInt(index))));
  expect(await valuesOf(one(), [deep, broad, listed])).toEqual([306, true, true]);
  const long = Array.from({ length: 498 }).reduce<F.DataFrame>(
    (frame) => frame.withColumn('i', i.plus(1)),
    one().select('i'),
  );
  expect(await long.first()).toEqual({ i: 505 });
  expect(() => long.distinct()).toThrow(/500 transformations deep/);
});
