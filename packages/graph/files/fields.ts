/** From a line of an edge list to its fields, and from a header to the columns that it names. */

const COLUMN_NAMES = {
  source: /^(source|src|from|start|origin|tail)(node|vertex)?(id)?$/,
  target: /^(target|dst|dest|destination|to|end|head)(node|vertex)?(id)?$/,
  weight: /^(edge)?(weight|cost|distance|dist|length|value|w)$/,
  /** As in `distance_km` or `Total cost`. */
  weightWithin: /weight|cost|distance|length/,
  vertex: /^(vertex|node|id|vertexid|nodeid)$/,
};

export const NUMBER: RegExp = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export interface Header {
  readonly separator: string;
  /** In lower case, and with letters only. */
  readonly names: readonly string[];
  /** Undefined unless it names a column for each id. */
  readonly idFields: readonly number[] | undefined;
  readonly weightField: number | undefined;
}

export function separatorOf(line: string): string {
  return /^\s*"?[^\s,;|"]*"?\s*([,;|])/.exec(line)?.[1] ?? ' ';
}

/** A space stands for any run of spaces and tabs. Any other separator ends a field each time, even an empty one. */
export function fieldsOf(line: string, separator: string): string[] {
  const content = line.replace(/\s[#%].*/, '');
  const blanks = `[^\\S${separator}]*`;
  const pattern =
    separator === ' '
      ? /("[^"]*"|[^\s]+)/g
      : new RegExp(`${blanks}("[^"]*"|[^${separator}]*)${blanks}(?:[${separator}]|$)`, 'g');
  const fields = Array.from(content.matchAll(pattern), ([, field]) => field.replace(/^"(.*)"$/, '$1').trim());
  while (fields.at(-1) === '') fields.pop();
  return fields;
}

export function headerOf(line: string, idCount: 1 | 2): Header {
  const separator = /[,;|\t]/.exec(line)?.[0] ?? ' ';
  const names = fieldsOf(line, separator).map((name) => name.toLowerCase().replace(/[^a-z]/g, ''));
  const find = (pattern: RegExp): number => names.findIndex((name) => pattern.test(name));
  const { source, target, vertex, weight, weightWithin } = COLUMN_NAMES;
  const ids = (idCount === 2 ? [source, target] : [vertex]).map(find);
  const weightField = [weight, weightWithin].map(find).find((field) => field >= 0);
  return { separator, names, idFields: ids.includes(-1) ? undefined : ids, weightField };
}
