import type { FieldsForm, ListsForm } from './vectors.js';

/** The first byte of a column. The numbers are part of the stored format. A column of no values has no bytes. */
export const enum Column {
  Numbers,
  Strings,
  Booleans,
  Nulls,
  Undefineds,
  /** As strings of digits. */
  BigInts,
  Dates,
  /** Binary values of one type, each in an aligned block. */
  Binaries,
  /** Arrays of one small length: a column for each position. */
  Tuples,
  /** Other arrays: their lengths, then all their elements as one column. */
  Lists,
  /** Objects of one class with the same keys: a column for each key. Only format 1 has it. */
  SameRecords,
  /** A mixture: which part each value is in, then a column for each part. */
  Union,
  /** Anything else, in the general encoding. */
  Graph,

  // From here on, format 2.

  /** Small binary values of one type: their lengths, then their bytes end to end. */
  JoinedBinaries,
  /** Bigints of 64 bits, as three runs of numbers. */
  BigIntWords,
  /** These four are laid out as `Lists` is, the last three with a column of keys and one of values. */
  Sets,
  Maps,
  Dictionaries,
  BareDictionaries,
  /** Objects of one prototype: the keys, the layouts, which layout each has, and a column for each key. */
  Records,
}

export const FIELDS_COLUMNS: Record<FieldsForm, Column> = {
  tuple: Column.Tuples,
  null: Column.Nulls,
  undefined: Column.Undefineds,
  boolean: Column.Booleans,
  date: Column.Dates,
  bigint: Column.BigIntWords,
  digits: Column.BigInts,
};

export const LISTS_COLUMNS: Record<ListsForm, Column> = {
  array: Column.Lists,
  set: Column.Sets,
  map: Column.Maps,
  dictionary: Column.Dictionaries,
  bare: Column.BareDictionaries,
};

/** In place of a class id. */
export const [PLAIN, NO_PROTOTYPE] = ['', 'null'];

/** The first character of each key of a `Records` column says which it is. */
export const [STRING_KEY, SYMBOL_KEY] = ['.', '@'];
