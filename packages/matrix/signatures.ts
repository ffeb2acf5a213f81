/** The signatures of the matrices' public methods. */
import type { Signature } from '../core/rdd/calls.js';
import { aContext, ACTION, any, IGNORED, options, path } from '../core/rdd/kinds.js';
import type { BlockMatrix } from './block-matrix.js';
import type { CoordinateMatrix } from './coordinate-matrix.js';

type Signatures<T> = { readonly [Name in keyof T]?: Signature };

const OPTIONS = { 'options?': options };
const READ = { sc: aContext, paths: any, ...OPTIONS };
const SHARED = {
  multiplyVector: { x: any, ...ACTION },
  transpose: {},
  save: { path, ...OPTIONS },
  unpersist: { 'blocking?': any, ...IGNORED },
};

export const BLOCK_MAKERS: Signatures<typeof BlockMatrix> = {
  random: { sc: aContext, numRows: any, numCols: any, ...OPTIONS },
  fromLocal: { sc: aContext, matrix: any, ...OPTIONS },
  fromBlocks: { blocks: any, layout: any },
  read: READ,
};

export const BLOCK_SIGNATURES: Signatures<BlockMatrix> = {
  ...SHARED,
  add: { other: any },
  subtract: { other: any },
  scale: { factor: any },
  multiply: { other: any, ...OPTIONS },
  sum: ACTION,
  rowSums: ACTION,
  colSums: ACTION,
  toLocalMatrix: ACTION,
  toArrays: ACTION,
  toCoordinateMatrix: {},
  cache: IGNORED,
  persist: { 'level?': any, ...IGNORED },
  explain: IGNORED,
};

export const COORDINATE_MAKERS: Signatures<typeof CoordinateMatrix> = {
  read: READ,
  fromEntries: { entries: any, ...OPTIONS },
};

export const COORDINATE_SIGNATURES: Signatures<CoordinateMatrix> = {
  ...SHARED,
  multiply: { dense: any },
  toBlockMatrix: OPTIONS,
};
