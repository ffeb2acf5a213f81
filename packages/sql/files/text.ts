/** Plain text: a row for each line, or for each file, in a column named `value`. */
import { FiresteelError } from '../../core/errors.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { checkEncoding } from '../../core/rdd/sources.js';
import { InputFile } from '../../executor/files/input-file.js';
import { readLines, readWholeText } from '../../executor/files/text.js';
import { drain, type Wait } from '../../executor/pipeline/stream.js';
import type { Workspace } from '../runtime/workspace.js';
import { STRING, type Field } from '../types/data-type.js';
import type { Schema } from '../types/parse.js';
import { byteSpans, spanBytes, textBytes, type Format, type WantedField } from './format.js';
import type { FileOptions } from './options.js';
import { createPartTable } from './part-table.js';

export interface TextReadOptions extends FileOptions {
  /** One string column, to name it otherwise. */
  schema?: Schema;
  /** Such as `windows-1252`. The default is UTF-8, and a byte-order mark overrules either. */
  encoding?: string;
  /** Each file is one row. */
  wholetext?: boolean;
}

export interface TextInput {
  readonly kind: 'text';
  readonly files: readonly FileSplit[];
  /** Without the text where only the number of rows matters. */
  readonly fields: readonly WantedField[];
  readonly encoding: string;
  readonly isWhole: boolean;
}

export function textFormat(
  options: TextReadOptions,
  fields: readonly Field[] = [{ name: 'value', type: STRING }],
): Format {
  if (fields.length !== 1 || fields[0].type.kind !== 'string')
    throw new FiresteelError("The schema of text must be one string column, such as 'line string'.");
  const [encoding, isWhole] = [checkEncoding(options.encoding), options.wholetext ?? false];
  return {
    name: 'text',
    describe(reading) {
      const { files } = reading;
      const bytes = spanBytes(reading);
      return Promise.resolve({
        isText: true,
        files: files.map((file) => ({
          fields,
          spans: isWhole ? [{ start: 0, end: file.fileSize, bytes: file.fileSize }] : byteSpans(file, bytes),
          sizeOf: () => textBytes(file),
        })),
        input: (parts, wanted) => ({
          kind: 'text',
          files: parts.map(({ file, span: { start, end } }) => ({ ...files[file], start, end })),
          fields: wanted,
          encoding,
          isWhole,
        }),
      });
    },
  };
}

export function* openText(
  workspace: Workspace,
  { files, fields, encoding, isWhole }: TextInput,
): Generator<Wait, string> {
  const { task } = workspace;
  const table = yield* createPartTable(workspace, fields);
  for (const [part, split] of files.entries()) {
    const add = (lines: readonly string[]): void => {
      task.metrics.inputRecords += lines.length;
      table.add(part, lines, (some) => table.fields.map(() => [...some]));
    };
    const file = new InputFile(task, split);
    task.metrics.inputBytes += split.end - split.start;
    if (isWhole) add([yield* readWholeText(file, encoding)]);
    else yield* drain(readLines(file, encoding), ({ lines }) => add(lines));
    file.close();
  }
  return table.close();
}
