import { checkArgument } from '../../core/rdd/arguments.js';
import type { JoinKind } from '../plan/logical.js';

/** Spark's spellings. Underscores and case do not matter. */
export type JoinType =
  | 'inner'
  | 'cross'
  | 'left'
  | 'left_outer'
  | 'right'
  | 'right_outer'
  | 'full'
  | 'outer'
  | 'full_outer'
  | 'semi'
  | 'left_semi'
  | 'anti'
  | 'left_anti';

const JOIN_KINDS = new Map<string, JoinKind>(
  Object.entries({
    inner: ['inner', 'cross'],
    left: ['left', 'leftouter'],
    right: ['right', 'rightouter'],
    full: ['full', 'outer', 'fullouter'],
    semi: ['semi', 'leftsemi'],
    anti: ['anti', 'leftanti'],
  }).flatMap(([kind, spellings]) => spellings.map((spelling) => [spelling, kind as JoinKind] as const)),
);

/** @internal */
export function joinKindOf(type: JoinType): JoinKind {
  const kind = typeof type === 'string' ? JOIN_KINDS.get(type.toLowerCase().replaceAll('_', '')) : undefined;
  checkArgument(kind !== undefined, 'The type of a join', 'inner, cross, left, right, full, semi or anti', type);
  return kind;
}
