import { join } from 'node:path';
import Big from 'big.js';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { DateTime, Duration } from 'luxon';
import moment from 'moment';
import { Temporal } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { ownContext } from '../support/contexts.js';
import { ROOT } from '../support/files.js';

const serials = new WeakMap();
class Ticket {
  constructor(serial: number) {
    serials.set(this, serial);
  }
  toJSON() {
    return serials.get(this);
  }
}

// The file was written once and is never written again, so these must not change.
test("packages' values and fields in WeakMaps, in an object file of format 2, still open whole", async () => {
  const sc = await ownContext('local[1]');
  const classes = [Decimal, Big, dayjs, moment, DateTime, Duration, Temporal.PlainDate, Ticket];
  const stored = sc.objectFile(join(ROOT, 'test/fixtures/formats/values-v2'), { classes });
  expect(await stored.map((value) => value.toJSON()).collect()).toEqual([
    '-1.5',
    '0.333',
    '2e+30',
    '1970-01-01T00:00:00.000Z',
    '1970-01-01T00:00:01.000Z',
    '1970-01-01T09:00:00.000+09:00',
    'P2DT3H',
    '2024-02-29',
    7,
  ]);
});
