/**
 * The general encoding: any object graph as a flat list of nodes, which msgpackr then packs. Being flat, it has no
 * depth limit and keeps cycles; and it hands msgpackr only the values that msgpackr returns unchanged.
 * The numbers here are part of the stored format.
 */
import { Packr } from 'msgpackr';

/** A plain primitive stands for itself, `[index]` points to a node, and `[Tag, ...]` spells out anything else. */
export type Slot = string | number | boolean | null | undefined | readonly Slot[];

export const enum Tag {
  NegativeZero,
  BigInt,
  /** A string that UTF-8 would change, as an attachment. */
  WideString,
  RegisteredSymbol,
  WellKnownSymbol,
  /** Lists of only numbers or only strings, as an attachment. */
  Numbers,
  Strings,
  /** Any other list: its slots follow. */
  List,
  /** A prototype, by the id of its class. */
  ClassPrototype,
}

export const enum Kind {
  Object,
  Array,
  SparseArray,
  Map,
  Set,
  Date,
  RegExp,
  Error,
  Binary,
  Url,
  /** Described by an extension: code, and the things that only code can hold. */
  Extension,
  /** An instance of one of the value classes that packages have, as JSON. */
  Value,
}

export const enum Flag {
  Enumerable = 1,
  Writable = 2,
  Accessor = 4,
}

/** `prototype` is undefined when it is the kind's own. `properties` repeats key, flags and value. */
export type GraphNode = [kind: Kind, content: Slot[], prototype: Slot, properties: Slot[]];

export const ERROR_TYPES: ErrorConstructor[] = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];

export const packr: Packr = new Packr({ useRecords: false });

/** How instances of classes are named in encoded records. */
export interface ClassTable {
  /** Throws `Unencodable` for a class that cannot be named. */
  idOf(prototype: object): string;
  prototypeOf(id: string): object;
  /** Large typed arrays are read as views of the encoded bytes, for a reader that changes nothing. */
  readonly mayShareMemory?: boolean;
  /** The private fields of an instance, where its class has not been rewritten to hold them under symbols. */
  privateFields?(instance: object): [symbol, unknown][];
  /** The inverse, for one field. Returns false if `key` is an ordinary symbol. */
  setPrivateField?(instance: object, key: symbol, value: unknown): boolean;
}

/** Says what a value is and why it cannot travel. The graph writer adds the path that led to it. */
export class Unencodable extends Error {
  path = '';
  /** What else was tried, as a sentence. */
  note = '';
  /** The objects that lead to it, nearest last, each with the step that was taken to reach it. */
  trail: { readonly value: unknown; readonly edge: PropertyKey }[] = [];
  constructor(
    readonly what: string,
    readonly remedy: string,
  ) {
    super(what);
  }
}
