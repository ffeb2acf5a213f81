/** Values that a file's own indexes and folders could lose. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { col } from 'firesteel/sql';
import { expect, test } from 'vitest';
import { sharedContext, sorted } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';
import { plainDuckDb, rowsOf, sessions } from './support.js';

const session = sessions(sharedContext({ master: 'local[2]' }));

test('Bloom filters hide neither -0 nor NaN, and none is written', async () => {
  const [duckdb, folder] = [await plainDuckDb(), tempFolder()];
  const value = "CASE i % 3 WHEN 0 THEN '-0'::DOUBLE WHEN 1 THEN -('nan'::DOUBLE) ELSE 1 END";
  await duckdb(`COPY (SELECT ${value} AS d, d::FLOAT AS f FROM range(3000) t(i)) TO '${folder}/in.parquet'`);
  const frame = session().read.parquet(join(folder, 'in.parquet'));
  await frame.write.parquet(join(folder, 'out'));
  const filtersIn = (path: string) => duckdb(`SELECT count(bloom_filter_offset) FROM parquet_metadata('${path}')`);
  expect([await filtersIn(`${folder}/in.parquet`), await filtersIn(`${folder}/out/*.parquet`)]).toEqual([
    [[2n]],
    [[0n]],
  ]);
  for (const [name, type] of Object.entries({ d: 'double', f: 'float' })) {
    for (const wanted of [0, NaN]) {
      const keys = session().createDataFrame([[wanted]], { [name]: type });
      expect([await frame.filter(col(name).eq(wanted)).count(), await frame.join(keys, name).count()]).toEqual([
        1000, 1000,
      ]);
    }
  }
});

test("an empty string goes in Spark's folder for null, and still comes back empty", async () => {
  const path = join(tempFolder(), 'table');
  const rows = [
    [1, '', null],
    [2, null, ''],
    [3, '', ''],
    [4, null, null],
    [5, '', 'x'],
  ];
  await session().createDataFrame(rows, 'n int, a string, b string').write.partitionBy('a', 'b').parquet(path);
  expect(readdirSync(path).filter((name) => name.startsWith('a='))).toEqual(['a=__HIVE_DEFAULT_PARTITION__']);
  expect(sorted(await rowsOf(session().read.parquet(path)))).toEqual(rows);
  const inner = session().read.parquet(join(path, 'a=__HIVE_DEFAULT_PARTITION__'));
  expect(sorted(await rowsOf(inner.filter(col('b').eq('')).select('n')))).toEqual([[2], [3]]);
});

test('a folder with no value after its equals sign holds an empty string', async () => {
  const path = tempFolder({ 'team=/part-00000.jsonl': '{"id":1}\n' });
  expect(await session().read.json(path).collect()).toEqual([{ id: 1, team: '' }]);
});
