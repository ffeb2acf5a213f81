/** The first byte of a column. The numbers are part of the stored format. */
export const enum Column {
  Numbers,
  Strings,
  Booleans,
  Nulls,
  Undefineds,
  BigInts,
  Dates,
  Binaries,
  /** Arrays of one small length: a column for each position. */
  Tuples,
  /** Other arrays: their lengths, then all their elements as one column. */
  Lists,
  /** Objects of one class with the same keys: a column for each key. */
  Records,
  /** A mixture: which part each value is in, then a column for each part. */
  Union,
  /** Anything else, in the general encoding. */
  Graph,
}
