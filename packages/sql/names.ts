/** Names of columns and fields, which match whatever their case. */
import { distance } from 'fastest-levenshtein';
import { FiresteelError } from '../core/errors.js';

const NAMES_SHOWN_MAX = 20;

export class UnknownColumn extends FiresteelError {}

export function folded(name: string): string {
  return name.toLowerCase();
}

export function sameName(a: string, b: string): boolean {
  return a === b || folded(a) === folded(b);
}

export function repeatedName(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(folded(name)).size);
}

/** The near misses among `known`, or else what there is. */
export function suggestion(name: string, known: readonly string[]): string {
  const wanted = folded(name);
  const edits = (other: string): number => distance(wanted, folded(other));
  const isNear = (other: string): boolean =>
    edits(other) <= Math.max(1, wanted.length / 3) || (wanted.length > 2 && folded(other).includes(wanted));
  const distinct = [...new Set(known)];
  const near = distinct.filter(isNear).sort((a, b) => edits(a) - edits(b));
  const quoted = (names: string[]): string[] => names.map((each) => JSON.stringify(each));
  if (near.length > 0) return `Did you mean ${quoted(near.slice(0, 3)).join(' or ')}?`;
  if (distinct.length === 0) return 'There are none.';
  const more = distinct.length > NAMES_SHOWN_MAX ? ` and ${distinct.length - NAMES_SHOWN_MAX} more` : '';
  return `There are: ${quoted(distinct.slice(0, NAMES_SHOWN_MAX)).join(', ')}${more}.`;
}

export function unknownColumn(name: string, known: readonly string[]): UnknownColumn {
  return new UnknownColumn(`There is no column ${JSON.stringify(name)}. ${suggestion(name, known)}`);
}
