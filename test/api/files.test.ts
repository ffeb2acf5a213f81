import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { SparkFiles, TaskContext } from 'firesteel';
import { describe, expect, test } from 'vitest';
import { Point } from '../fixtures/helpers.js';
import { STORED_RECORDS, STORED_RECORDS_2 } from '../fixtures/stored-records.js';
import { onEachMaster, sharedContext, upTo } from '../support/contexts.js';
import { ROOT, savedLines, sharedFile, tempFile, tempFolder } from '../support/files.js';

const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const utf16be = (text: string) => utf16le(text).swap16();

const SAVED_FORMS: Record<string, (text: string) => Buffer> = {
  'a UTF-8 mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16 LE': (text) => utf16le(`\ufeff${text}`),
  'UTF-16 BE': (text) => utf16be(`\ufeff${text}`),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'no last line end': (text) => Buffer.from(text.trimEnd()),
  'UTF-16 and CRLF': (text) => utf16le(`\ufeff${text.replaceAll('\n', '\r\n')}`),
};

describe('reading', () => {
  const sc = sharedContext({ master: 'local[2]' });

  test.for(['alice', 'kapitanskaya-dochka'])('%s has its published counts', async (name, context) => {
    const file = sharedFile(context, `text/${name}.txt`);
    const expected = JSON.parse(readFileSync(file.replace('.txt', '.expected.json'), 'utf8'));
    const lines = sc().textFile(file, 7);
    const counts = lines
      .flatMap((line) => line.match(/\S+/g) ?? [])
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b);
    expect({
      lines: await lines.count(),
      emptyLines: await lines.filter((line) => line === '').count(),
      words: await counts.values().sum(),
      distinctWords: await counts.count(),
      top10: await counts.sortBy(([, n]) => -n).take(10),
    }).toEqual({
      lines: expected.lines,
      emptyLines: expected.emptyLines,
      words: expected.words,
      distinctWords: expected.distinctWords,
      top10: expected.top10,
    });
  });

  test('the lines are the same at every split size', async () => {
    const pieces = fc.array(fc.constantFrom('a', 'é', '😀', '\u0a0d', '\u0d0a', '\n', '\r', '\r\n'), { maxLength: 14 });
    const encoders = fc.constantFrom((text: string) => Buffer.from(text), ...Object.values(SAVED_FORMS).slice(0, 3));
    const folder = tempFolder();
    await fc.assert(
      fc.asyncProperty(pieces, encoders, fc.integer({ min: 1, max: 60 }), async (parts, encode, splits) => {
        const text = parts.join('');
        const lines = text.split(/\r\n|\r|\n/);
        if (lines.at(-1) === '') lines.pop();
        writeFileSync(join(folder, 'text'), encode(text));
        expect(await sc().textFile(folder, splits).collect()).toEqual(lines);
      }),
      { seed: 1, numRuns: 250 },
    );
  });

  test('lines longer than a read, and line ends across its edge, stay whole', async () => {
    const lines = ['x'.repeat(65_535), 'é'.repeat(300_000), '', 'y'.repeat(65_532), 'last'];
    for (const form of ['CRLF', 'CR', 'UTF-16 and CRLF']) {
      const file = tempFile(SAVED_FORMS[form](`${lines.join('\n')}\n`));
      for (const splits of [1, 3, 23]) expect(await sc().textFile(file, splits).collect()).toEqual(lines);
    }
  });

  test.for(Object.keys(SAVED_FORMS))('text and JSON Lines saved with %s give the clean result', async (form) => {
    const json = '{"name":"Zoë"}\n\n[1,"€"]\n';
    const bytes = SAVED_FORMS[form](json);
    for (const file of [tempFile(bytes), tempFile(gzipSync(bytes), 'input.GZ')]) {
      expect(await sc().textFile(file, 3).collect()).toEqual(['{"name":"Zoë"}', '', '[1,"€"]']);
      expect(await sc().jsonLines(file, 3).collect()).toEqual([{ name: 'Zoë' }, [1, '€']]);
      expect((await sc().wholeTextFiles(file).first())[1].split(/[\r\n]+/, 2)).toEqual(['{"name":"Zoë"}', '[1,"€"]']);
    }
  });

  test('a legacy code page is named as the cause, and read once it is declared', async () => {
    const file = tempFile(Buffer.from('plain\nalso plain\n\x93caf\xe9\x94 \x80\n', 'latin1'));
    const complaint = new RegExp(`Line 3 of ${file} is not valid utf-8.*encoding: 'windows-1252'`);
    await expect(sc().textFile(file, 4).count()).rejects.toThrow(complaint);
    await expect(sc().wholeTextFiles(file).count()).rejects.toThrow(complaint);
    expect(await sc().textFile(file, { encoding: 'cp1252' }).collect()).toEqual(['plain', 'also plain', '“café” €']);
    expect(
      await sc()
        .textFile(tempFile(Buffer.from('93fa967b0a', 'hex')), { encoding: 'Shift_JIS' })
        .collect(),
    ).toEqual(['日本']);
    expect(() => sc().textFile(file, { encoding: 'klingon' })).toThrow(/no encoding "klingon"/);
  });

  test('what is not the text that it seems is refused by name', async () => {
    const count = (content: Uint8Array, name?: string) => sc().textFile(tempFile(content, name)).count();
    await expect(count(utf16be('no mark\n'))).rejects.toThrow(/looks like UTF-16.*'utf-16be'/);
    await expect(count(utf16le('\ufeffhalf \ud800\n'))).rejects.toThrow(/Line 1 .* not valid utf-16le/);
    await expect(count(utf16le('\ufeffcut').subarray(0, 7))).rejects.toThrow(/not valid utf-16le/);
    await expect(count(Buffer.from('fffe000061000000', 'hex'))).rejects.toThrow(/UTF-32/);
    await expect(count(gzipSync('text'))).rejects.toThrow(/compressed with gzip.*\.gz/);
    await expect(count(gzipSync('text\n'.repeat(99)).subarray(0, 20), 'cut.gz')).rejects.toThrow(
      /cut\.gz is not a whole gzip file/,
    );
    expect(
      await sc()
        .textFile(tempFile(utf16be('no mark\n')), { encoding: 'utf-16be' })
        .collect(),
    ).toEqual(['no mark']);
  });

  test('a malformed JSON line is reported with its file and position', async () => {
    const file = tempFile(`${'{"fine":1}\n'.repeat(20_000)}{"bad" 1}\n`);
    await expect(sc().jsonLines(file, 3).count()).rejects.toThrow(
      new RegExp(`Line 20001 of ${file} is not JSON.*position 7`),
    );
    await expect(sc().jsonLines(tempFile('[\n  1,\n  2\n]\n'), 1).count()).rejects.toThrow(/multiLine: true/);
  });

  test('with multiLine, JSON is cut into the same records however it is laid out', async () => {
    const folder = tempFolder();
    const layouts = fc.constantFrom<(values: unknown[]) => string>(
      (values) => JSON.stringify(values),
      (values) => JSON.stringify(values, null, 2).replaceAll('\n', '\r\n'),
      (values) => values.map((value) => JSON.stringify([value], null, '\t')).join(''),
    );
    // The padding moves the edge between two reads through the records.
    const padding = fc.integer({ min: 65_400, max: 65_536 });
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.jsonValue({ stringUnit: 'binary' })),
        layouts,
        padding,
        async (values, layOut, spaces) => {
          writeFileSync(join(folder, 'data'), ' '.repeat(spaces) + layOut(values));
          const read = await sc().jsonLines(folder, { multiLine: true, largeIntegers: 'round' }).collect();
          expect(JSON.stringify(read)).toBe(JSON.stringify(values));
        },
      ),
      { seed: 2, numRuns: 100 },
    );
    const read = (text: string) => sc().jsonLines(tempFile(text), { multiLine: true }).collect();
    expect(await read('{\n"a": 1\n}\n{"a": "\\\\"} 7')).toEqual([{ a: 1 }, { a: '\\' }, 7]);
    await expect(read('[1,\r\n2')).rejects.toThrow(/cut short: it ends before its array is closed/);
    await expect(read('[1,\r\n{"a": [')).rejects.toThrow(/cut short.*record that starts at line 2/);
    await expect(read('[{}\n{}]')).rejects.toThrow(/Line 2 of .* where a comma or \] should be/);
    await expect(read('[1,\n\n]')).rejects.toThrow(/Line 3 of .* where a value should be/);
    await expect(read('[{\n},\n{"a" 1}]')).rejects.toThrow(/Record 2, at line 3 of .* is not JSON/);
  });

  test("Python's NaN and infinities are numbers, but not within strings", async () => {
    const file = tempFile('{"a": NaN, "b": [Infinity, -Infinity], "c": "\\"NaN", "d": 9007199254740993}\n');
    expect(await sc().jsonLines(file, { largeIntegers: 'bigint' }).collect()).toEqual([
      { a: NaN, b: [Infinity, -Infinity], c: '"NaN', d: 9007199254740993n },
    ]);
    await expect(sc().jsonLines(tempFile('{"a": NaNa}')).count()).rejects.toThrow(/Line 1 .* is not JSON/);
  });

  test('options are checked by name and kind', async () => {
    const [file, out] = [tempFile('1'), join(tempFolder(), 'out')];
    expect(() => sc().textFile(file, { encodng: 'latin1' } as never)).toThrow(/textFile has no option encodng/);
    expect(() => sc().textFile(file, file as never)).toThrow(/options of textFile must be an object/);
    expect(() => sc().textFile([1] as never)).toThrow(/path given to textFile/);
    expect(() => sc().jsonLines(file, { multiLine: 'yes' as never })).toThrow(/multiLine must be true or false/);
    const save = (options: unknown) =>
      sc()
        .range(1)
        .saveAsTextFile(out, options as never);
    await expect(save({ compresion: 'gzip' })).rejects.toThrow(/saveAsTextFile has no option compresion/);
    await expect(save({ overwrite: 'false' })).rejects.toThrow(/overwrite must be true or false/);
    await expect(save('gzip')).rejects.toThrow(/must be an object/);
    expect(existsSync(out)).toBe(false);
  });

  test('JSON integers are never rounded in silence', async () => {
    const file = tempFile('{"id":9007199254740993,"text":"12345678901234567890","small":1.2345678901234567}\n');
    await expect(sc().jsonLines(file).first()).rejects.toThrow(/Line 1 .*9007199254740993.*largeIntegers/);
    expect(await sc().jsonLines(file, { largeIntegers: 'bigint' }).first()).toEqual({
      id: 9007199254740993n,
      text: '12345678901234567890',
      small: 1.2345678901234567,
    });
    expect(await sc().jsonLines(file, { largeIntegers: 'round' }).first()).toMatchObject({ id: 2 ** 53 });
  });

  test('folders, globs and lists', async () => {
    const folder = tempFolder({
      'd/a.txt': 'a',
      'd/b.log': 'b',
      'd/_SUCCESS': 'no',
      'd/.hidden': 'no',
      'd/empty': '',
      'e (1)/c.txt.gz': gzipSync('c'),
      'x,[y].txt': 'x',
    });
    const read = (paths: string | string[]) => sc().textFile(paths).collect();
    expect(await read(`${folder}/d`)).toEqual(['a', 'b']);
    expect(await read(`${folder}/d/*`)).toEqual(['a', 'b']);
    expect(await read(`${folder}/e (1)/*.gz,${folder}/d/{a,b}.???`)).toEqual(['c', 'a', 'b']);
    expect(await read(`${folder}/**/*`)).toEqual(['a', 'b', 'c', 'x']);
    expect(await read(`${folder}/[de]*`)).toEqual(['a', 'b', 'c']);
    expect(await read([`file://${folder}/d/a.txt`, `${relative('.', folder)}/**/*.log`])).toEqual(['a', 'b']);
    expect(await read(`${folder}/x,[y].txt`)).toEqual(['x']);
    expect(sc().textFile(`${folder}/d/empty`).getNumPartitions()).toBe(0);
    await expect(read(folder)).rejects.toThrow(/holds a folder, d,/);
    await expect(read(`${folder}/*.csv`)).rejects.toThrow(/No file matches/);
    await expect(read('s3://bucket/key')).rejects.toThrow(/s3:\/\/ is not supported/);
    await expect(sc().textFile('no/such.txt').keyBy(String).groupByKey().take(1)).rejects.toThrow(
      `There is no file or folder ${join(process.cwd(), 'no/such.txt')}`,
    );
  });

  test('whole and binary files', async () => {
    const folder = tempFolder({ a: 'one\r\ntwo', b: '', c: Buffer.from('123456') });
    expect(await sc().wholeTextFiles(folder).collect()).toEqual([
      [`${folder}/a`, 'one\r\ntwo'],
      [`${folder}/b`, ''],
      [`${folder}/c`, '123456'],
    ]);
    expect(await sc().binaryFiles(`${folder}/c`).values().collect()).toEqual([Buffer.from('123456')]);
    expect(await sc().binaryRecords(`${folder}/c`, 2, 4).map(String).collect()).toEqual(['12', '34', '56']);
    await expect(sc().binaryRecords(`${folder}/c`, 4).count()).rejects.toThrow(/not a whole number of 4-byte records/);
  });

  test.each([
    [1, STORED_RECORDS],
    [2, STORED_RECORDS_2],
  ])('an object file of format %i still opens whole', async (version, records) => {
    const stored = sc().objectFile(join(ROOT, `test/fixtures/formats/objects-v${version}`), { classes: [Point] });
    expect(await stored.collect()).toStrictEqual(records.flat());
  });
});

onEachMaster(
  'writing',
  (sc) => {
    const target = () => join(tempFolder(), 'out');

    test('text is a folder of parts and _SUCCESS, with nothing left beside it', async () => {
      const out = target();
      await sc()
        .parallelize(['é', 1, ['a', 2], { b: [3] }], 5)
        .saveAsTextFile(out);
      expect(readdirSync(out)).toEqual(['_SUCCESS', ...upTo(5).map((n) => `part-0000${n}`)]);
      expect(savedLines(out)).toEqual(['é', '1', 'a,2', '{"b":[3]}']);
      expect(readdirSync(dirname(out))).toEqual(['out']);
      await expect(
        sc()
          .parallelize([Buffer.from([255])])
          .saveAsTextFile(target()),
      ).rejects.toThrow(/not UTF-8/);
      await expect(sc().parallelize([null]).saveAsTextFile(target())).rejects.toThrow(/null cannot be written/);
      await expect(sc().parallelize(['\ud800']).saveAsTextFile(target())).rejects.toThrow(/surrogate/);
    });

    test.for([
      ['gzip', 'gz'],
      ['zstd', 'zst'],
    ] as const)('JSON Lines in %s read back', async ([compression, ending]) => {
      const out = target();
      const records = sc()
        .range(0, 50_000, 1, 2)
        .map((n) => ({ n, text: 'line\nbreak', none: null }));
      await records.saveAsJsonLines(out, { compression });
      expect(readdirSync(out)).toContain(`part-00001.jsonl.${ending}`);
      expect(
        await sc()
          .jsonLines(out)
          .mapPartitions((part) => part)
          .subtract(records)
          .count(),
      ).toBe(0);
      expect(await sc().jsonLines(out).count()).toBe(50_000);
      for (const value of [NaN, 1n, new Map(), [undefined], new Set([1]), new Float64Array(1), new Date(NaN)]) {
        await expect(sc().parallelize([{ value }]).saveAsJsonLines(target())).rejects.toThrow(/JSON cannot hold/);
      }
    });

    test('objects read back exactly, at any split size, and damage is noticed', async () => {
      const out = target();
      await sc().parallelize(STORED_RECORDS.flat(), 3).saveAsObjectFile(out);
      expect(
        await sc()
          .objectFile(out, { classes: [Point], minPartitions: 50 })
          .collect(),
      ).toStrictEqual(STORED_RECORDS.flat());
      await expect(sc().objectFile(out).count()).rejects.toThrow(/classes: \[Point\]/);
      const bytes = readFileSync(join(out, 'part-00000'));
      const read = (content: Uint8Array) => sc().objectFile(tempFile(content)).count();
      await expect(read(bytes.subarray(0, -8))).rejects.toThrow(/damaged: its end is missing/);
      await expect(read(bytes.map((byte, at) => (at === 40 ? ~byte : byte)))).rejects.toThrow(/damaged: a checksum/);
      await expect(read(bytes.map((byte, at) => (at === 7 ? 9 : byte)))).rejects.toThrow(/format 9/);
      await expect(read(Buffer.from('just some text'))).rejects.toThrow(/not an object file/);
    });

    test('an existing target is refused, and a failed overwrite leaves it whole', async () => {
      const out = target();
      await sc().range(3).saveAsTextFile(out);
      await expect(sc().range(1).saveAsTextFile(out)).rejects.toThrow(/already exists.*overwrite: true/);
      await expect(sc().range(1).saveAsTextFile(tempFolder())).rejects.toThrow(/already exists/);
      const failing = sc()
        .range(0, 4, 1, 4)
        .map((n) => (n === 3 ? JSON.parse('') : n));
      await expect(failing.saveAsTextFile(out, { overwrite: true })).rejects.toThrow(/SyntaxError/);
      expect([savedLines(out), readdirSync(dirname(out))]).toEqual([['0', '1', '2'], ['out']]);
      await sc()
        .textFile(out)
        .map((line) => `${line}!`)
        .coalesce(1)
        .saveAsTextFile(out, { overwrite: true });
      expect([savedLines(out), readdirSync(out)]).toEqual([
        ['0!', '1!', '2!'],
        ['_SUCCESS', 'part-00000'],
      ]);
    });

    test('a retried task adds no line twice', async () => {
      const out = target();
      const flaky = sc()
        .range(0, 600_000, 1, 2)
        .map((n) => (n % 300_000 === 299_999 && TaskContext.get().attemptNumber === 0 ? JSON.parse('') : n));
      await flaky.saveAsTextFile(out);
      expect(savedLines(out).join()).toBe(upTo(600_000).join());
    });

    test('a shipped file is read from the copy that each executor has', async () => {
      const file = tempFile('x'.repeat(100_000) + '\nsecond\n', 'shipped name.txt');
      sc().addFile(file);
      const copies = await sc()
        .range(0, 2, 1, 2)
        .map(() => SparkFiles.get('shipped name.txt'))
        .collect();
      expect(copies.map((copy) => [copy === file, existsSync(copy)])).toEqual([
        [false, true],
        [false, true],
      ]);
      expect(
        await sc()
          .textFile('shipped name.txt')
          .map((line) => line.length)
          .collect(),
      ).toEqual([100_000, 6]);
      await expect(
        sc()
          .range(1)
          .map(() => SparkFiles.get('other'))
          .count(),
      ).rejects.toThrow(/No file named other.*shipped name\.txt/);
    });
  },
  { 'spark.task.maxFailures': 2, 'spark.broadcast.blockSize': '16k' },
);
