/** What an engine makes of a case, and the file that keeps PySpark's answers. */
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync } from 'node:zlib';
import { keyOf, type Case } from './cases/case.js';
import { tableOf } from './tables.js';

/** Starts the message of an error that is Firesteel's own fault. */
export const BUG = 'BUG: ';

export interface Failure {
  readonly error: string;
}

export interface Result {
  readonly names: string[];
  readonly types: string[];
  /** An expression has a row for each of its table's, and may fail for some. */
  readonly rows: (unknown[] | Failure)[];
}

export type Answer = Result | Failure;

/** Spark's answers with ANSI mode off and on. */
export type Answers = readonly [lenient: Answer, ansi: Answer];

const PATH = join(import.meta.dirname, 'answers.json.br');

/** A value as JSON. What JSON lacks is an object with one key, as in answers.py. */
export function tagged(value: unknown): unknown {
  if (typeof value === 'bigint') return { long: String(value) };
  if (Object.is(value, -0)) return { double: '-0' };
  if (typeof value === 'number') return Number.isFinite(value) ? value : { double: String(value) };
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof Date) return { time: value.getTime() };
  if (value instanceof Uint8Array) return { bytes: Buffer.from(value).toString('hex') };
  if (value instanceof Map) return { map: [...value].map(tagged) };
  return Array.isArray(value) ? value.map(tagged) : { struct: Object.values(value).map(tagged) };
}

export function taggedTable(name: string) {
  const { schema, rows } = tableOf(name);
  return { schema, rows: tagged(rows) };
}

/** It changes with the case's tables, so that no answer outlives its question. */
export function idOf(each: Case): string {
  const digest = createHash('sha256')
    .update(JSON.stringify(each.tables.map(taggedTable)))
    .digest('hex');
  return `${keyOf(each)} #${digest.slice(0, 6)}`;
}

export function storedAnswers(): Record<string, Answers> {
  return existsSync(PATH) ? JSON.parse(brotliDecompressSync(readFileSync(PATH)).toString()) : {};
}

export function storeAnswers(answers: Record<string, Answers>): void {
  writeFileSync(PATH, brotliCompressSync(JSON.stringify(answers)));
}
