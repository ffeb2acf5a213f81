/** Jobs on everyday records, as a user would write them. everyday.scala has their twins. */
import type { Context, RDD } from 'firesteel';
import { checkSorted, countAndSum } from './checks.js';

interface Event {
  id: number;
  user: string;
  ts: number;
  type: string;
  page: string;
  geo: { city: string; lat: number };
  items?: { sku: string; qty: number }[];
  ref?: string;
  tags: string[];
}

interface Sale {
  id: number;
  day: string;
  city: string;
  item: string;
  quantity: number;
  price: number;
  kind: string;
}

class Trade {
  constructor(
    readonly id: number,
    readonly account: string,
    readonly at: Date,
    readonly settled: Date | null,
    readonly cents: number,
    readonly isBuy: boolean,
  ) {}

  get signedCents(): number {
    return this.isBuy ? -this.cents : this.cents;
  }
}

const CITIES = ['Zürich', 'Lagos', 'São Paulo', 'Osaka', 'Perth', 'Quito'];
const SENTENCE = 'The quick brown fox jumps over the lazy dog, and then naps. ';
const DAY_MS = 864e5;

/** Scrambles the numbers below 2^32. */
function scrambled(i: number): number {
  return Math.imul(i, 2654435761) >>> 0;
}

function saleOf(line: string): Sale {
  const [id, day, city, item, quantity, price, kind] = line.split(',');
  return { id: Number(id), day, city, item, quantity: Number(quantity), price: Number(price), kind };
}

function teraRecord(i: number): [Buffer, Buffer] {
  const key = Buffer.alloc(10);
  key.writeUInt32BE(scrambled(i));
  key.writeUInt32BE(i, 4);
  return [key, Buffer.alloc(90, i & 127)];
}

export function teraRecords(sc: Context, count: number, partitions: number): RDD<[Buffer, Buffer]> {
  return sc.range(0, count, 1, partitions).map(teraRecord);
}

/** `input` is a size or a path. */
export function everydayJobs(sc: Context, input: string): Record<string, () => Promise<unknown>> {
  const size = Number(input);
  const numbers = (count: number): RDD<number> => sc.range(0, count, 1, 2);
  const lines = (): RDD<string> => sc.textFile(input, 2);
  return {
    terasort: () =>
      countAndSum(
        teraRecords(sc, size, 2)
          .sortByKey()
          .map(([, value]) => value[0]),
      ),

    /** A user's session ends after half an hour of silence. */
    sessions: () =>
      countAndSum(
        sc
          .jsonLines<Event>(input)
          .keyBy((event) => event.user)
          .groupByKey()
          .map(([, events]) => {
            events.sort((a, b) => a.ts - b.ts);
            let sessions = 1;
            for (let i = 1; i < events.length; i++) if (events[i].ts - events[i - 1].ts > 18e5) sessions++;
            return sessions;
          }),
      ),

    /** The distinct pages of each address. */
    sets: () =>
      countAndSum(
        lines()
          .map((line) => {
            const parts = line.split(' ');
            return [parts[0], parts[6]];
          })
          .aggregateByKey(
            new Set<string>(),
            (pages, page) => pages.add(page),
            (a, b) => {
              for (const page of b) a.add(page);
              return a;
            },
          )
          .map(([, pages]) => pages.size),
      ),

    /** Orders with their lines, joined to customers with their addresses. */
    orders() {
      const count = size / 5;
      const customers = numbers(count).map((i) => ({
        id: `c-${i}`,
        name: `Customer number ${i}`,
        address: { city: CITIES[i % 6], zip: 10_000 + (i % 80_000) },
        ...(i % 3 === 0 && { discount: i % 20 }),
      }));
      const orders = numbers(size).map((i) => {
        const items = [];
        for (let n = 0; n <= i % 3; n++) items.push({ sku: `S${(i + n) % 9999}`, qty: 1 + n, cents: i % 5000 });
        return { id: i, customer: `c-${scrambled(i) % count}`, items, note: i % 10 === 0 ? 'leave at door' : null };
      });
      return countAndSum(
        orders
          .keyBy((order) => order.customer)
          .join(customers.keyBy((customer) => customer.id))
          .map(
            ([, [order, customer]]) =>
              order.items.reduce((sum, item) => sum + item.qty * item.cents, 0) -
              (customer.discount ?? 0) +
              customer.address.city.length,
          ),
      );
    },

    /** Class instances with dates, sorted by time. */
    trades: () =>
      checkSorted(
        numbers(size)
          .map((i) => {
            const time = 1.7e12 + scrambled(i);
            const settled = i % 4 === 0 ? null : new Date(time + 2 * DAY_MS);
            return new Trade(i, `acct-${i % 50_000}`, new Date(time), settled, i % 10_000, i % 3 === 0);
          })
          .keyBy((trade) => trade.at)
          .sortByKey(),
        (a, b) => a.getTime() - b.getTime(),
        ([, trade]) => (trade.settled ? trade.signedCents : 0),
      ),

    /** Long texts, joined to their embeddings. */
    documents() {
      const texts = numbers(size).map((i) => [
        i,
        { title: `Document ${i}`, body: `${i} ${SENTENCE.repeat(5 + (i % 20))}` },
      ]);
      const embeddings = numbers(size).map((i) => {
        const vector = new Float32Array(128);
        for (let d = 0; d < vector.length; d++) vector[d] = (i + d) % 16;
        return [(i * 7919) % size, vector];
      });
      return countAndSum(
        texts.join(embeddings).map(([, [{ body }, vector]]) => {
          let squares = 0;
          for (let d = 0; d < vector.length; d++) squares += vector[d] * vector[d];
          return body.length + squares;
        }),
      );
    },

    /** Maps of counts, merged by a 64-bit id. */
    counters: () =>
      countAndSum(
        numbers(size)
          .map((i) => [
            9_000_000_000_000_000_000n + BigInt(scrambled(i) % (size / 8)),
            new Map([[CITIES[i % 6], 1 + (i % 5)]]),
          ])
          .reduceByKey((a, b) => {
            for (const [city, count] of b) a.set(city, (a.get(city) ?? 0) + count);
            return a;
          })
          .map(([, counts]) => counts.size * Math.max(...counts.values())),
      ),

    /** The rows of a CSV file, sorted by three columns. */
    ranking: () =>
      checkSorted(
        lines()
          .map(saleOf)
          .keyBy((sale): [string, string, number] => [sale.city, sale.day, -sale.price])
          .sortByKey(),
        (a, b) => (a[0] !== b[0] ? (a[0] < b[0] ? -1 : 1) : a[1] !== b[1] ? (a[1] < b[1] ? -1 : 1) : a[2] - b[2]),
        ([, sale]) => sale.quantity,
      ),

    /** Totals under a key that is an object. */
    rollup: () =>
      countAndSum(
        lines()
          .map(saleOf)
          .map(({ city, day, kind, quantity, price }) => [
            { city, day, kind },
            { quantity, highest: price },
          ])
          .reduceByKey((a, b) => ({ quantity: a.quantity + b.quantity, highest: Math.max(a.highest, b.highest) }))
          .map(([, { quantity, highest }]) => quantity * Math.floor(highest)),
      ),

    /** Distinct records, where most are. */
    visits: () =>
      countAndSum(
        lines()
          .map((line) => {
            const parts = line.split(' ');
            return { address: parts[0], page: parts[6], status: Number(parts[8]) };
          })
          .distinct()
          .map((visit) => visit.status),
      ),

    /** Each user's three latest events. */
    latest() {
      const newest = (events: Event[]): Event[] => events.sort((a, b) => b.ts - a.ts || a.id - b.id).slice(0, 3);
      return countAndSum(
        sc
          .jsonLines<Event>(input)
          .keyBy((event) => event.user)
          .aggregateByKey(
            [] as Event[],
            (events, event) => newest([...events, event]),
            (a, b) => newest([...a, ...b]),
          )
          .map(([, events]) => events.reduce((sum, event) => sum + event.page.length, 0)),
      );
    },

    /** Nested events are read and cached, and then asked three questions. */
    async explore() {
      const events = sc.jsonLines<Event>(input).cache();
      const referred = await events.filter((event) => event.ref !== undefined).count();
      const bought = await events
        .flatMap((event) => event.items ?? [])
        .map((item) => item.qty)
        .sum();
      const cities = await events.map((event) => event.geo.city).countByValue();
      events.unpersist();
      return [referred, bought, cities.get('Lagos')];
    },
  };
}
