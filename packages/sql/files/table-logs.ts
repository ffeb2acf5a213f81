/** Tables whose log says which of their Parquet files count. Read as a plain folder, they give rows that were deleted. */
import { basename, dirname, join } from 'node:path';
import { FiresteelError } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import type { InputFile } from '../../core/files/inputs.js';

/** A file that is named by its own path passes: whoever names it may have read the log. */
export function checkNoTableLog(files: readonly InputFile[]): void {
  const seen = new Set<string>();
  for (const { path, isNamed } of files) {
    // A table's data is never in a hidden folder, such as the log's own.
    const isHidden = (folder: string): boolean => /^[._][^=]*$/.test(basename(folder));
    for (let folder = dirname(path); !isNamed && !seen.has(folder); folder = dirname(folder)) {
      seen.add(folder);
      const kind = tableAt(folder);
      if (kind) {
        throw new FiresteelError(
          `${folder} is ${kind} table, which is not supported: its Parquet files also hold rows that were deleted or replaced. ` +
            'Export it as plain Parquet, or pass an array of the files that its log lists.',
        );
      }
      if (isHidden(folder)) break;
    }
  }
}

function tableAt(folder: string): string | undefined {
  const has = (name: string): boolean => localFiles.status(join(folder, name))?.kind === 'folder';
  try {
    if (has('_delta_log')) return 'a Delta';
    if (has('.hoodie')) return 'a Hudi';
    const names = has('metadata') ? localFiles.list(join(folder, 'metadata')) : [];
    const isIceberg =
      names.some((name) => name.endsWith('.metadata.json')) && names.some((name) => name.endsWith('.avro'));
    return isIceberg ? 'an Iceberg' : undefined;
  } catch {
    // A folder above the data need not be readable.
    return undefined;
  }
}
