/** Reads types and schemas as users write them. */
import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { preview } from '../../core/text.js';
import { TYPE_DEPTH_MAX } from '../limits.js';
import { repeatedName } from '../names.js';
import { arrayType, DECIMAL_DIGITS_MAX, decimalType, isSimpleKind, type DataType, type Field } from './data-type.js';
import { checkWidth } from './widening.js';

/** A column's name, and its type as Spark spells it: `long`, `decimal(10,2)`, `array<string>`. */
export interface SchemaField {
  readonly name: string;
  readonly type: string;
}

/** `'id long, name string'`, `{ id: 'long', name: 'string' }`, or what `schema()` gave. */
export type Schema = string | Readonly<Record<string, string>> | readonly SchemaField[];

const ALIASES = new Map(
  Object.entries({
    bool: 'boolean',
    tinyint: 'byte',
    smallint: 'short',
    int: 'integer',
    bigint: 'long',
    real: 'float',
    varchar: 'string',
    timestamp_ntz: 'timestamp',
  }),
);

const TYPES =
  'boolean, byte, short, int, long, float, double, decimal(p,s), string, binary, date, timestamp, array<T>, map<K,V> and struct<name:T,...>';

class Parser {
  private readonly tokens: string[];
  private position = 0;

  constructor(private readonly text: string) {
    this.tokens = text.match(/`(?:[^`]|``)*`|[\p{L}\p{N}_]+|\S/gu) ?? [];
  }

  whole<T>(read: () => T): T {
    const result = read();
    return this.position === this.tokens.length ? result : this.fail('nothing more', this.next());
  }

  fields(depth: number): Field[] {
    const fields: Field[] = [];
    do {
      const token = this.next();
      if (!/^(`.+`$|[\p{L}\p{N}_])/su.test(token)) this.fail('a name', token);
      this.takes(':');
      const name = token.startsWith('`') ? token.slice(1, -1).replaceAll('``', '`') : token;
      fields.push({ name, type: this.type(depth) });
    } while (this.takes(','));
    return checked(fields);
  }

  type(depth: number): DataType {
    const token = this.next();
    const name = ALIASES.get(token.toLowerCase()) ?? token.toLowerCase();
    if (isSimpleKind(name)) return { kind: name };
    if (name === 'decimal') return this.decimal();
    if (!['array', 'map', 'struct'].includes(name)) this.fail(`a type (${TYPES})`, token);
    if (depth === TYPE_DEPTH_MAX) this.fail(`at most ${TYPE_DEPTH_MAX} levels of nesting`, token);
    this.expect('<');
    let type: DataType;
    if (name === 'struct') type = { kind: 'struct', fields: this.fields(depth + 1) };
    else if (name === 'array') type = arrayType(this.type(depth + 1));
    else type = { kind: 'map', key: this.type(depth + 1), value: (this.expect(','), this.type(depth + 1)) };
    this.expect('>');
    return type;
  }

  private decimal(): DataType {
    if (!this.takes('(')) return decimalType(10, 0);
    const precision = this.number(1, DECIMAL_DIGITS_MAX);
    const scale = this.takes(',') ? this.number(0, precision) : 0;
    this.expect(')');
    return decimalType(precision, scale);
  }

  private number(min: number, max: number): number {
    const token = this.next();
    const isValid = /^\d+$/.test(token) && Number(token) >= min && Number(token) <= max;
    return isValid ? Number(token) : this.fail(`a number from ${min} to ${max}`, token);
  }

  private next(): string {
    return this.tokens[this.position++] ?? '';
  }

  private takes(token: string): boolean {
    return this.tokens[this.position] === token && ++this.position > 0;
  }

  private expect(token: string): void {
    if (!this.takes(token)) this.fail(token, this.next());
  }

  private fail(expected: string, found: string): never {
    throw new FiresteelError(`In ${preview(this.text)}, expected ${expected} but found ${found || 'the end'}.`);
  }
}

function checked(fields: Field[]): Field[] {
  checkWidth(fields.length);
  const repeated = repeatedName(fields.map(({ name }) => name));
  if (repeated === undefined) return fields;
  throw new FiresteelError(`A schema names ${JSON.stringify(repeated)} twice. Names must differ in more than case.`);
}

export function parseType(text: string): DataType {
  checkArgument(typeof text === 'string', 'A type', "a string such as 'long' or 'array<string>'", text);
  const parser = new Parser(text);
  return parser.whole(() => parser.type(0));
}

export function parseSchema(schema: Schema): Field[] {
  if (typeof schema === 'string') {
    const parser = new Parser(schema);
    return parser.whole(() => parser.fields(0));
  }
  const fields: readonly SchemaField[] = Array.isArray(schema)
    ? schema
    : Object.entries((schema ?? {}) as Record<string, string>).map(([name, type]) => ({ name, type }));
  const isValid = fields.length > 0 && fields.every((field) => typeof field?.name === 'string');
  checkArgument(isValid, 'A schema', "like 'id long, name string' or { id: 'long', name: 'string' }", schema);
  return checked(fields.map(({ name, type }) => ({ name, type: parseType(type) })));
}
