/** Knows archives and binary formats by their first bytes, so that a reader can say what it was given. */
/* eslint-disable no-control-regex -- the signatures are bytes */

/** How much of a file's beginning shows what it is: one header of a tar archive. */
export const HEAD_BYTES = 512;

const EXPORT = 'Export it as CSV or Parquet first';
const UNPACK = 'Unpack it first';
const BYTES = 'To get its bytes, use binaryFiles';

/** Each pattern is over the head as Latin-1. */
const SIGNATURES: readonly [pattern: RegExp, what: string, remedy: string][] = [
  [/^\x1f\x8b\x08/, 'compressed with gzip', 'Give it a name that ends in .gz'],
  [/^(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/, 'compressed with zstd', 'Give it a name that ends in .zst'],
  [/^BZh[1-9](1AY&SY|\x17rE8P)/, 'compressed with bzip2', 'Give it a name that ends in .bz2'],
  [/^\xfd7zXZ\0/, 'compressed with xz, which is not supported', UNPACK],
  [/^(\x04\x22\x4d\x18|\x02\x21\x4c\x18)/, 'compressed with lz4, which is not supported', UNPACK],
  [/^(\xff\x06\0\0sNaPpY|\x82SNAPPY)/, 'compressed with snappy, which is not supported', UNPACK],
  [/^PK\x03\x04.{26}(\[Content_Types\]|_rels\/|docProps\/|xl\/)/s, 'an xlsx workbook or another Office file', EXPORT],
  [/^PK\x03\x04.{26}mimetype/s, 'an OpenDocument file, such as an ods workbook', EXPORT],
  [/^PK(\x03\x04|\x05\x06|\x07\x08)/, 'a zip archive', UNPACK],
  [/^\xd0\xcf\x11\xe0/, 'an xls workbook or another Office file', EXPORT],
  [/^.{257}ustar(\x0000| {2}\0)|^[^\0]{1,99}\0+(?<=^.{100})([ \d]{6}[ \d\0][ \0]){3}/s, 'a tar archive', UNPACK],
  [/^7z\xbc\xaf\x27\x1c/, 'a 7z archive', UNPACK],
  [/^Rar!\x1a\x07/, 'a rar archive', UNPACK],
  [/^PAR1[\0\x15\x19]/, 'a Parquet file', 'Read it with session.read.parquet'],
  [/^ORC.{0,64}\0/s, 'an ORC file, which is not supported', EXPORT],
  [/^Obj\x01.*(avro\.|\0)/s, 'an Avro file, which is not supported', EXPORT],
  [/^(ARROW1\0\0|FEA1\0|\xff{4}..\0\0)/s, 'an Arrow or Feather file, which is not supported', EXPORT],
  [/^SEQ[\x04-\x06]/, 'a Hadoop SequenceFile, which is not supported', EXPORT],
  [/^SQLite format 3\0/, 'an SQLite database', EXPORT],
  [/^.{8}DUCK.\0\0\0/s, 'a DuckDB database', EXPORT],
  [/^\x89HDF\r\n/, 'an HDF5 file', EXPORT],
  [/^\x93NUMPY/, 'a NumPy file', EXPORT],
  [/^\x80[\x04\x05]\x95/, 'a Python pickle', EXPORT],
  [/^%PDF-\d\.\d\s+%[\x80-\xff]/, 'a PDF document', BYTES],
  [/^(\x89PNG\r\n|\xff\xd8\xff[\xdb\xe0-\xef])/, 'an image', BYTES],
  [/^\x89FSTOBJ/, 'an object file', 'Read it with objectFile'],
];

/** What follows the file's name in a message, as in "is a tar archive. Unpack it first". Undefined for anything else. */
export function binaryFormatOf(head: Buffer, path: string): string | undefined {
  const text = head.toString('latin1', 0, HEAD_BYTES);
  // Each of them has a byte that ASCII text has not.
  if (!/[^\t\n\r -~]|^BZh/.test(text)) return undefined;
  if (text.startsWith('PK\x03\x04') && /\.xls[xmb]$/i.test(path)) return `is an xlsx workbook. ${EXPORT}`;
  const found = SIGNATURES.find(([pattern]) => pattern.test(text));
  return found && `is ${found[1]}. ${found[2]}`;
}
