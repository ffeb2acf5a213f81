/**
 * Reads what planning needs from the footer of a Parquet file. Asking DuckDB takes milliseconds for each file, which a
 * table of thousands cannot spare. The numbers of fields are those of parquet.thrift.
 */
import { KIB } from '../../core/settings/units.js';
import type { InputFile } from '../../executor/files/input-file.js';

const TAIL_BYTES = 16 * KIB;
const DEPTH_MAX = 32;

const TYPES = ['BOOLEAN', 'INT32', 'INT64', 'INT96', 'FLOAT', 'DOUBLE', 'BYTE_ARRAY', 'FIXED_LEN_BYTE_ARRAY'];
const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'LZO', 'BROTLI', 'LZ4', 'ZSTD', 'LZ4_RAW'];

export interface Chunk {
  /** The column that it belongs to, and whether it is all of that and not a part of a nested one. */
  readonly name: string;
  readonly isFlat: boolean;
  readonly type: string;
  readonly codec: string;
  readonly stored: number;
  readonly inflated: number;
  readonly hasBloomFilter: boolean;
}

export interface Footer {
  /** Equal for files that have the same columns. */
  readonly schemaKey: string;
  readonly groups: readonly { readonly rows: number; readonly chunks: readonly Chunk[] }[];
}

/** A struct has its fields by number. Bytes stand as the position of their length, and are decoded if wanted. */
type Value = number | Value[];

/** Throws a plain error, with the reason, if the file has no sound footer. */
export function readFooter(file: InputFile): Footer {
  const { fileSize } = file.split;
  const tail = file.bytesAt(Math.max(0, fileSize - TAIL_BYTES), TAIL_BYTES);
  const mark = tail.toString('latin1', Math.max(0, tail.length - 4));
  if (mark === 'PARE') throw new Error('It is encrypted, which is not supported');
  if (mark !== 'PAR1' || fileSize < 12) throw new Error('It does not end as Parquet does');
  const length = tail.readUInt32LE(tail.length - 8);
  if (length > fileSize - 12) throw new Error('Its footer is damaged');
  const bytes =
    length + 8 <= tail.length ? tail.subarray(-8 - length, -8) : file.bytesAt(fileSize - 8 - length, length);
  try {
    return footerOf(bytes);
  } catch (error) {
    throw new Error('Its footer is damaged', { cause: error });
  }
}

function footerOf(bytes: Buffer): Footer {
  const reader = new ThriftReader(bytes);
  let schemaKey = '';
  const fields = reader.struct(0, (id, start, end) => {
    if (id === 2) schemaKey = bytes.toString('latin1', start, end);
  }) as Value[][][];
  // These change the type that DuckDB gives a column.
  if (fields.at(5)?.some((pair) => reader.textAt(pair[1] as number) === 'geo')) schemaKey += 'geo';
  const groups = fields[4].map((group) => ({
    rows: group[3] as number,
    chunks: (group[1] as Value[][]).map((chunk): Chunk => {
      const meta = chunk[3] as number[];
      const path = (chunk[3] as Value[])[3] as number[];
      return {
        name: reader.textAt(path[0]),
        isFlat: path.length === 1,
        type: TYPES[meta[1]],
        codec: CODECS[meta[4]],
        inflated: meta[6],
        stored: meta[7],
        hasBloomFilter: 14 in meta,
      };
    }),
  }));
  if (!groups.every(({ rows }) => rows >= 0)) throw new RangeError('A row group has no number of rows.');
  return { schemaKey, groups };
}

/** Thrift's compact protocol. It throws a RangeError on bytes that are not that. */
class ThriftReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  struct(depth: number, onField?: (id: number, start: number, end: number) => void): Value[] {
    const fields: Value[] = [];
    for (let id = 0, header = this.byte(); header !== 0; header = this.byte()) {
      id = header >> 4 === 0 ? this.integer() : id + (header >> 4);
      const start = this.at;
      // A field's header holds its truth value.
      fields[id] = (header & 15) <= 2 ? header & 1 : this.value(header & 15, depth);
      onField?.(id, start, this.at);
    }
    return fields;
  }

  textAt(position: number): string {
    this.at = position;
    const length = this.varint();
    return this.bytes.toString('utf8', this.at, this.at + length);
  }

  private value(type: number, depth: number): Value {
    if (depth > DEPTH_MAX) throw new RangeError('It is nested too deeply.');
    const start = this.at;
    if (type <= 3) return this.byte();
    if (type <= 6) return this.integer();
    if (type === 12) return this.struct(depth + 1);
    if (type === 9 || type === 10) {
      const header = this.byte();
      const items: Value[] = [];
      for (let count = header >> 4 === 15 ? this.varint() : header >> 4; count > 0; count--)
        items.push(this.value(header & 15, depth + 1));
      return items;
    }
    if (type !== 7 && type !== 8) throw new RangeError(`It has the unknown type ${type}.`);
    const length = type === 7 ? 8 : this.varint();
    this.at += length;
    if (this.at > this.bytes.length) throw new RangeError('It ends too soon.');
    return start;
  }

  private byte(): number {
    if (!(this.at < this.bytes.length)) throw new RangeError('It ends too soon.');
    return this.bytes[this.at++];
  }

  private varint(): number {
    for (let value = 0, unit = 1; ; unit *= 128) {
      const byte = this.byte();
      value += (byte & 127) * unit;
      if (byte < 128) return value;
    }
  }

  private integer(): number {
    const zigzag = this.varint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}
