/** The grammar of edge lists: what a file's first lines say about its form, and what each line then means. */
import { ID_MAX } from '../storage/blocks.js';

/** Lines before the data that are no comments: a title, and a header. */
const HEADINGS_MAX = 2;

const COLUMN_NAMES = {
  source: /^(source|src|from|start|origin|tail)(node|vertex)?(id)?$/,
  target: /^(target|dst|dest|destination|to|end|head)(node|vertex)?(id)?$/,
  weight: /^(edge)?(weight|cost|distance|dist|length|value|w)$/,
  vertex: /^(vertex|node|id|vertexid|nodeid)$/,
};
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export interface Expectation {
  /** 2 for edges, and 1 for a list of vertices. */
  readonly idCount: 1 | 2;
  /** Undefined if the file is to decide. */
  readonly weighted: boolean | undefined;
}

export interface Dialect {
  /** A space stands for any run of spaces and tabs. */
  readonly separator: string;
  /** The fields that hold the ids. */
  readonly idFields: readonly number[];
  readonly weightField: number | undefined;
  /** How many fields each line has, where that is what shows whether it has a weight. */
  readonly fieldCount: number | undefined;
  /** A title or a header. Files that were joined end to end repeat them. */
  readonly headings: readonly string[];
  /** What the `p` line of a DIMACS file declares. */
  readonly dimacs: { readonly vertices: number; readonly arcs: number } | undefined;
}

/** What is wrong with a line. Its reader knows which line that is. */
export class BadLine extends Error {
  constructor(
    message: string,
    /** Set when it is an earlier line that is at fault. */
    readonly line?: string,
  ) {
    super(message);
  }
}

function isComment(line: string): boolean {
  return /^\uFEFF?[\s"]*(#|%|\/\/)|^[\s,;|"]*$/.test(line);
}

function separatorOf(line: string): string {
  return /^\s*"?[^\s,;|"]*"?\s*([,;|])/.exec(line)?.[1] ?? ' ';
}

function fieldsOf(line: string, separator: string): string[] {
  const content = line.replace(/\s[#%].*/, '').trim();
  const pattern =
    separator === ' ' ? /("[^"]*"|[^\s]+)/g : new RegExp(`\\s*("[^"]*"|[^${separator}]*)\\s*(?:[${separator}]|$)`, 'g');
  const fields = Array.from(content.matchAll(pattern), ([, field]) => field.replace(/^"(.*)"$/, '$1').trim());
  while (fields.at(-1) === '') fields.pop();
  return fields;
}

/** Is given a file's lines in order, until it knows the dialect. */
export class DialectFinder {
  private readonly headings: string[] = [];

  constructor(private readonly expected: Expectation) {}

  next(line: string): Dialect | undefined {
    if (/^%%MatrixMarket/i.test(line))
      throw new BadLine(
        'starts a Matrix Market file. Read it with CoordinateMatrix.read, and make edges of its entries',
      );
    const problem = /^p\s+\w+\s+(\d+)\s+(\d+)\s*$/.exec(line);
    if (problem) {
      const dimacs = { vertices: Number(problem[1]), arcs: Number(problem[2]) };
      return {
        separator: ' ',
        idFields: [1, 2],
        weightField: this.expected.weighted === false ? undefined : 3,
        fieldCount: 4,
        headings: [line],
        dimacs,
      };
    }
    if (isComment(line) || /^c(\s|$)/.test(line)) return undefined;
    const separator = separatorOf(line);
    const fields = fieldsOf(line, separator);
    if (NUMBER.test(fields[0])) return this.dialectOf(fields, separator);
    if (this.headings.push(line) > HEADINGS_MAX) this.refuseHeadings();
    return undefined;
  }

  isHeading(line: string): boolean {
    return this.headings.includes(line);
  }

  /** For a file with no data. */
  end(): void {
    if (this.headings.length > 0 && this.namedFields(this.headings.at(-1) as string).ids.includes(-1))
      this.refuseHeadings();
  }

  private refuseHeadings(): never {
    throw new BadLine(
      NOT_IDS,
      this.headings.find((heading) => this.namedFields(heading).ids.includes(-1)) ?? this.headings[0],
    );
  }

  private namedFields(header: string): { ids: number[]; weight: number } {
    const names = fieldsOf(header, /[,;|\t]/.exec(header)?.[0] ?? ' ').map((name) =>
      name.toLowerCase().replace(/[^a-z]/g, ''),
    );
    const find = (pattern: RegExp): number => names.findIndex((name) => pattern.test(name));
    const { source, target, vertex, weight } = COLUMN_NAMES;
    return { ids: (this.expected.idCount === 2 ? [source, target] : [vertex]).map(find), weight: find(weight) };
  }

  private dialectOf(fields: readonly string[], separator: string): Dialect {
    const { headings } = this;
    const { idCount, weighted } = this.expected;
    const lookalike = headings.find((heading) => {
      const names = fieldsOf(heading, separator);
      return names.length === fields.length && names.some((name) => NUMBER.test(name));
    });
    if (lookalike !== undefined) throw new BadLine(NOT_IDS, lookalike);
    const named = this.namedFields(headings.at(-1) ?? '');
    const hasNames = !named.ids.includes(-1);
    const idFields = hasNames ? named.ids : [0, 1].slice(0, idCount);
    const afterIds = Math.max(...idFields) + 1;
    const isWeighted =
      weighted ?? (hasNames ? named.weight >= 0 : NUMBER.test(fields[afterIds]?.replace(',', '.') ?? ''));
    const weightField = !isWeighted ? undefined : hasNames && named.weight >= 0 ? named.weight : afterIds;
    const fieldCount = weighted === undefined && !hasNames ? fields.length : undefined;
    return { separator, idFields, weightField, fieldCount, headings, dimacs: undefined };
  }
}

const NOT_IDS =
  'does not start with vertex ids, which are whole numbers. If it is a remark, put # before it; if vertices have names, number them first';

/** A line's ids and then its weight, or undefined if it holds no data. */
export function parseLine(
  line: string,
  { separator, idFields, weightField, fieldCount, headings, dimacs }: Dialect,
): number[] | undefined {
  if (isComment(line) || headings.includes(line.replace(/^\uFEFF/, '')) || (dimacs && /^c(\s|$)/.test(line)))
    return undefined;
  const fields = fieldsOf(line, separator);
  if (dimacs && (fields[0] !== 'a' || fields.length !== 4))
    throw new BadLine('is not an arc, which DIMACS writes as "a source target weight"');
  if (idFields.some((field) => field >= fields.length))
    throw new BadLine('needs a source and a target, with the separator that the first edge has between them');
  const ids = idFields.map((field) => idOf(fields[field]));
  if (fields.length !== (fieldCount ?? fields.length)) {
    throw new BadLine(
      `has ${fields.length} fields, where the first edge has ${fieldCount}. Mend it, or pass { weighted: false } to read only the first two`,
    );
  }
  return [...ids, weightField === undefined ? 1 : weightOf(fields[weightField] ?? '')];
}

function idOf(field: string): number {
  const digits = /^([+-]?\d+)([.,]0*)?$/.exec(field)?.[1];
  if (digits === undefined) {
    const cause = /\de/i.test(field)
      ? 'which may have been rounded. Save ids with all their digits'
      : 'which is not a whole number';
    throw new BadLine(`has the vertex id ${JSON.stringify(field)}, ${cause}`);
  }
  if (digits.length < 400 && (digits.startsWith('-') ? -BigInt(digits) : BigInt(digits)) <= ID_MAX)
    return Number(digits) + 0;
  throw new BadLine('has a vertex id beyond 2^53, which a number cannot hold exactly. Number the vertices anew');
}

function weightOf(field: string): number {
  if (/^\+?inf(inity)?$/i.test(field)) return Infinity;
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(field)) {
    throw new BadLine(
      `has the weight ${field}, whose comma may mark decimals or thousands. Write weights with a decimal point`,
    );
  }
  const spelt = field.replace(',', '.');
  if (NUMBER.test(spelt)) return Number(spelt);
  throw new BadLine(
    `has ${field === '' ? 'no weight' : `the weight ${JSON.stringify(field)}, which is not a number`}. Mend it, or pass { weighted: false }`,
  );
}
