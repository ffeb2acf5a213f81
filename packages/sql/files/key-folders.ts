/** The folders of a partitioned table, named `column=value` as Hive and Spark name them. */
import { basename } from 'node:path';
import { unescape } from 'node:querystring';
import { cast } from '../expressions/casts.js';
import { makeCall, newAttribute, toSql, type Expression } from '../expressions/expression.js';
import { literal } from '../expressions/literals.js';
import { folded } from '../names.js';
import { stringSql } from '../sql-text.js';
import { DATE, DOUBLE, INTEGER, LONG, STRING, TIMESTAMP, type DataType, type Field } from '../types/data-type.js';
import { parseDateTime } from './spellings/dates.js';

const NULL_NAME = '__HIVE_DEFAULT_PARTITION__';

/** Only spellings that come back the same, so `007` stays text. */
const TESTS: readonly [DataType, (text: string) => boolean][] = [
  [INTEGER, (text) => String(Number(text) | 0) === text],
  [LONG, (text) => /^-?\d{1,19}$/.test(text) && String(BigInt.asIntN(64, BigInt(text))) === text],
  [
    DOUBLE,
    (text) =>
      /^-?[1-9]\.\d+E-?\d+$/.test(text) ||
      (/^-?[\d.]{1,16}$/.test(text) && String(Number(text)) === text.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1')),
  ],
  [DATE, (text) => /^\d{4}-\d\d-\d\d$/.test(text) && parseDateTime(text) !== undefined],
  [TIMESTAMP, (text) => /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/.test(text) && parseDateTime(text) !== undefined],
];

function escaped(text: string): string {
  const percent = (character: string): string =>
    `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return text.replace(/[\0-\c_"#%'*/:=?\\\x7f{[\]^<>|]|^\./g, percent);
}

export function keyFolderName(column: string, value: string | null): string {
  return `${escaped(column)}=${!value ? NULL_NAME : value === NULL_NAME ? `%5F${value.slice(1)}` : escaped(value)}`;
}

/**
 * Spark cannot read a folder named `column=`, so an empty string shares the folder of null. This part of a file's name
 * says which of its folders mean an empty string, counting from the innermost.
 */
export function emptyKeysMark(values: readonly (string | null)[]): string {
  return values.map((value, index) => (value === '' ? `-emptykey${values.length - index}` : '')).join('');
}

/** The columns that the folders of all files make. */
export class KeyColumns {
  readonly fields: Field[];
  private readonly values: Map<string, string | null>[];

  constructor(files: readonly { readonly path: string; readonly keyFolders?: readonly string[] }[]) {
    const names = new Map<string, string>();
    const none = new Map<string, string | null>();
    this.values = files.map(({ path, keyFolders = [] }) => {
      if (keyFolders.length === 0) return none;
      const marks: readonly string[] = basename(path).match(/(?<=-emptykey)\d+/g) ?? [];
      const entries = keyFolders.map((folder, index) => {
        const [name, value] = [unescape(folder.slice(0, folder.indexOf('='))), folder.slice(folder.indexOf('=') + 1)];
        if (!names.has(folded(name))) names.set(folded(name), name);
        const absent = marks.includes(String(keyFolders.length - index)) ? '' : null;
        return [folded(name), value === NULL_NAME ? absent : unescape(value)] as const;
      });
      return new Map(entries);
    });
    this.fields = [...names].map(([key, name]) => {
      const texts = this.values.flatMap((ofFile) => ofFile.get(key) ?? []);
      return { name, type: (texts.length > 0 && TESTS.find(([, test]) => texts.every(test))?.[0]) || STRING };
    });
  }

  /** Whether the folders of two files name the same columns. */
  haveSameNames(file: number, other: number): boolean {
    const [a, b] = [this.values[file], this.values[other]];
    return a === b || (a.size === b.size && [...a.keys()].every((key) => b.has(key)));
  }

  differIn(files: readonly number[], { name }: Field): boolean {
    const key = folded(name);
    return (
      this.fields.length > 0 && files.some((file) => this.values[file].get(key) !== this.values[files[0]].get(key))
    );
  }

  /** The value in a row of any of `files`, where `index` says of which. That is used only if they differ in it. */
  valueAmong(files: readonly number[], column: Field, index: Expression): Expression | undefined {
    if (!this.differIn(files, column)) return this.valueOf(files[0], column);
    const texts = files.map((file) => this.values[file].get(folded(column.name)));
    const values = texts.map((each) => (typeof each === 'string' ? stringSql(each) : 'NULL::VARCHAR'));
    const text = newAttribute('folder', STRING);
    const typed = `lambda ${toSql(text)}: ${toSql(cast(text, column.type))}`;
    // Each is cast once, and not once for every row.
    const sql = (at: string): string => `list_transform([${values.join(', ')}], ${typed})[${at} + 1]`;
    return makeCall('folder', column.type, [index], sql);
  }

  /** Undefined if no folder of that file names the column. */
  valueOf(file: number, { name, type }: Field): Expression | undefined {
    const text = this.values[file].get(folded(name));
    return text === undefined ? undefined : cast(literal(text), type);
  }
}
