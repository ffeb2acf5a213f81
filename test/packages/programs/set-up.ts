// Packages that are set up on the driver give the driver's answer with no change to the program.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Big from 'big.js';
import BigNumber from 'bignumber.js';
import { format, setDefaultOptions, startOfWeek } from 'date-fns';
import { de } from 'date-fns/locale/de';
import dayjs from 'dayjs';
import advancedFormat from 'dayjs/plugin/advancedFormat.js';
import localizedFormat from 'dayjs/plugin/localizedFormat.js';
import relativeTime from 'dayjs/plugin/relativeTime.js';
import timezone from 'dayjs/plugin/timezone.js';
import updateLocale from 'dayjs/plugin/updateLocale.js';
import utc from 'dayjs/plugin/utc.js';
import Decimal from 'decimal.js';
import _ from 'lodash';
import { DateTime, Duration, Interval } from 'luxon';
import moment from 'moment';
import 'moment-timezone';
import pg from 'pg';
import { Temporal } from 'temporal-polyfill';
import { run } from './lib/check.js';
import './lib/set-up-dates.js';

Big.DP = 3;
Big.RM = Big.roundDown;
Decimal.set({ precision: 5 });
BigNumber.config({ DECIMAL_PLACES: 2 });
setDefaultOptions({ locale: de, weekStartsOn: 3 });
pg.types.setTypeParser(20, BigInt);
pg.types.setTypeParser(pg.types.builtins.NUMERIC, (text) => `~${text}`);
_.mixin({ vowels: (text) => _.filter(text, (letter) => /[aeiou]/.test(letter)) });
_.mixin({ pascal: _.flow(_.camelCase, _.upperFirst) }, { chain: false });
_.templateSettings.interpolate = /{{(.+?)}}/g;
BigInt.prototype.toJSON = function () {
  return `${this}n`;
};
Object.defineProperty(Array.prototype, 'second', {
  get() {
    return this[1];
  },
});

const RATE = new Decimal('0.19');
const Money = Decimal.clone({ precision: 3 });
const EPOCH = dayjs('2024-01-01');
const NOON = DateTime.fromISO('2024-01-01T12:00');

run(async ({ sc, same, job, told }) => {
  await same('dayjs: a plugin of another module', '03/04/2024', (text) =>
    dayjs(text, 'DD/MM/YYYY').format('YYYY-MM-DD'),
  );
  await same("dayjs: a plugin's option", '01/99', (text) => dayjs(text, 'MM/YY').year());
  await same('dayjs: a locale', '2024-03-06', (text) => dayjs(text).locale('de').format('dddd'));
  [utc, timezone, updateLocale, localizedFormat, advancedFormat].forEach((plugin) => dayjs.extend(plugin));
  dayjs.extend(relativeTime, { rounding: Math.floor });
  dayjs.tz.setDefault('America/New_York');
  dayjs.updateLocale('en', { weekStart: 2 });
  dayjs.extend((_option, type) => {
    const plain = type.prototype.format;
    type.prototype.isPayDay = function () {
      return this.date() === 25;
    };
    type.prototype.format = function (pattern) {
      return plain.call(this, pattern === 'short' ? 'L Do' : pattern);
    };
  });
  await same('dayjs: plugins added later', '2024-03-25 10:00', (text) => [
    dayjs.tz(text).toISOString(),
    dayjs(text).startOf('week').date(),
    dayjs(text).from('2024-03-22 11:00'),
    dayjs(text).isPayDay(),
    dayjs(text).format('short'),
    dayjs(text).diff(EPOCH, 'day'),
  ]);
  dayjs.locale('de');
  await same('dayjs: the default locale', '2024-03-06', (text) => dayjs(text).format('MMMM'));

  await same('decimal.js', 1, (n) => [new Decimal(n).div(3).toString(), RATE.times(n).div(7).toString()]);
  await same('decimal.js: a clone', 1, (n) => new Money(n).div(3).toString());
  await same('big.js', 2, (n) => Big(n).div(3).toString());
  await same('bignumber.js', 2, (n) => new BigNumber(n).div(3).toString());
  await same('luxon', '2024-03-01T20:00Z', (text) => [
    DateTime.fromISO(text).toFormat('cccc HH'),
    NOON.plus({ days: 1 }).toISO(),
  ]);
  await same('date-fns', '2024-03-01', (text) => format(startOfWeek(new Date(text)), 'EEEE d'));
  await same('lodash', 'fire steel', (text) => [
    _.vowels(text),
    _(text).vowels().uniq().value(),
    _(text).pascal(),
    _.template('{{a}}!')({ a: text }),
  ]);
  await same('pg', '12', (text) => [pg.types.getTypeParser(20)(text), pg.types.getTypeParser(1700)(text)]);
  await same('built-ins', [1n, 2n], (list) => [JSON.stringify(list), list.second]);

  moment.locale('fr');
  moment.updateLocale('fr', { weekdays: [...'DLMXJVS'] });
  moment.defineLocale('pirate', { parentLocale: 'en', months: Array(12).fill('Arr') });
  moment.locale('fr');
  moment.tz.setDefault('Asia/Kolkata');
  moment.relativeTimeThreshold('d', 60);
  moment.fn.isMorning = function () {
    return this.hour() < 12;
  };
  await same('moment', '2024-03-01T02:00Z', (text) => [
    moment(text).format('dddd MMMM HH:mm'),
    moment(text).locale('pirate').format('MMMM'),
    moment(text).from('2024-01-15'),
    moment(text).isMorning(),
  ]);

  const thirds = () => sc.parallelize([1]).map((n) => new Decimal(n).div(3).toString());
  const before = thirds();
  Decimal.set({ precision: 2 });
  await job('each function has the settings of its time', [['0.33'], ['0.33333']], async () => [
    await thirds().collect(),
    await before.collect(),
  ]);
  await told(
    'settings that change within a task',
    /set-up\.[jt]s:\d+ was given before the settings of decimal\.js were changed/,
    () => before.map((text) => new Decimal(text).times(1).toString()).collect(),
  );
  Decimal.set({ precision: 5 });

  const kinds = {
    Decimal: [(text) => new Decimal(text), ['10', '-0', '9.5', '10.0', '-3e30']],
    Money: [(text) => new Money(text).div(3), ['10', '1', '9', '10.0', '-3']],
    Big: [(text) => new Big(text), ['10', '0', '9.5', '10.0', '-3e30']],
    BigNumber: [(text) => new BigNumber(text), ['10', '0', '9.5', '10.0', '-3e30']],
    dayjs: [(text) => dayjs(text), ['2024-03-01', '2023-12-31', '2024-01-15', '2024-03-01T00:00', '2020-06-20']],
    moment: [(text) => moment(text), ['2024-03-01', '2023-12-31', '2024-01-15', '2024-03-01T00:00', '2020-06-20']],
    DateTime: [
      (text) => DateTime.fromISO(text),
      ['2024-03-01', '2023-12-31', '2024-01-15', '2024-03-01T00:00', '2020-06-20'],
    ],
    Duration: [(text) => Duration.fromISO(text), ['P2D', 'PT3H', 'PT30H', 'P2D', 'PT1M']],
    Interval: [(text) => Interval.fromISO(`${text}/2030`), ['2024', '2021', '2023', '2024', '2020']],
    Temporal: [
      (text) => Temporal.PlainDate.from(text),
      ['2024-03-01', '2023-12-31', '2024-01-15', '20240301', '2020-06-20'],
    ],
  };
  // In each list the first and the fourth are equal, and the order is the fifth, second, third, first.
  for (const [name, [make, texts]] of Object.entries(kinds)) {
    const shown = (value) => `${value.constructor.precision} ${value.toString()}`;
    const expected = [4, 1, 2, 0].map((index) => [shown(make(texts[index])), index === 0 ? 2 : 1]);
    for (const [where, values] of [
      ['tasks', () => sc.parallelize(texts, 3).map(make)],
      ['the driver', () => sc.parallelize(texts.map(make), 3)],
    ]) {
      await job(`${name} from ${where}, as keys`, expected, async () => {
        const counts = await values()
          .map((value) => [value, 1])
          .reduceByKey((a, b) => a + b)
          .sortByKey()
          .collect();
        return counts.map(([key, count]) => [shown(key), count]);
      });
    }
  }
  const folder = mkdtempSync(join(tmpdir(), 'values-'));
  const stored = [new Decimal('1.5'), Big(2), dayjs(0), moment(0), DateTime.fromMillis(0)];
  await job('values in an object file', stored.map(String), async () => {
    await sc.parallelize(stored, 1).saveAsObjectFile(join(folder, 'out'));
    return sc
      .objectFile(join(folder, 'out'), { classes: [Decimal, Big, dayjs, moment, DateTime] })
      .map(String)
      .collect();
  });
  rmSync(folder, { recursive: true });
  await job('values keep their settings in a stage that does not name their package', ['0.14286'], () =>
    sc
      .parallelize([['k', new Decimal(1)]])
      .repartition(2)
      .map(([, value]) => value.div(7).toString())
      .collect(),
  );
});
