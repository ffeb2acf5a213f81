/** DuckDB's errors in the user's terms. */
import { FiresteelError, isFiresteelError, messageOf } from '../../core/errors.js';
import { formatBytes } from '../../core/text.js';

/** These come from the data, so another attempt would meet them too. */
const REMEDIES: Readonly<Record<string, string>> = {
  Conversion: ' Cast to a type that holds the value, or filter it out.',
  'Out of Range': " Cast to a wider type first, such as 'long', 'decimal(38,0)' or 'double'.",
  'Invalid Input': '',
  Invalid: '',
  Binder: '',
  'Not implemented': '',
};

/** Without its kind, and without the query, which the user did not write. */
export function reasonOf(error: unknown): string {
  const [reason] = messageOf(error).split(/\n\nLINE \d/);
  return reason
    .replace(/^[\w ]*? Error: /, '')
    .replace(/ when casting from source column \w+/, '')
    .replace(/[.!\s]*$/, '.');
}

export function explained(error: unknown, memoryBytes: number, files: readonly string[]): unknown {
  const kind = isFiresteelError(error) ? undefined : /^([\w ]*?) Error: /.exec(messageOf(error))?.[1];
  if (kind === undefined) return error;
  if (kind === 'Out of Memory') {
    return new FiresteelError(
      `A query needs more than the ${formatBytes(memoryBytes)} that a task has, even with spilling. Raise --executor-memory or spark.sql.shuffle.partitions.`,
    );
  }
  const reason = reasonOf(error);
  const unnamed = files.some((file) => reason.includes(file)) ? [] : files;
  const source =
    unnamed.length > 0
      ? ` The task read ${unnamed.slice(0, 3).join(', ')}${unnamed.length > 3 ? ' and more' : ''}.`
      : '';
  return kind in REMEDIES ? new FiresteelError(reason + REMEDIES[kind] + source) : new Error(reason + source);
}
