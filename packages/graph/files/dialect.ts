/** The grammar of edge lists: what a file's first lines say about its form, and what each line then means. */
import { ID_MAX } from '../storage/blocks.js';
import { fieldsOf, headerOf, NUMBER, separatorOf, type Header } from './fields.js';

/** Lines before the data that are no comments: a title, and a header. */
const HEADINGS_MAX = 2;

const INFINITY = /^\+?inf(inity)?$/i;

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
  readonly fieldCount?: number;
  /** Where the first edge has a word and not a weight. A number there later shows that the word was a damaged weight. */
  readonly labelField?: number;
  /** How many columns the header names. A number after them shows that the columns have shifted. */
  readonly namedCount?: number;
  /** A title or a header. Files that were joined end to end repeat them. */
  readonly headings: readonly string[];
  /** What the `p` line of a DIMACS file declares. */
  readonly dimacs?: { readonly vertices: number; readonly arcs: number };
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

function isWeight(field: string | undefined = ''): boolean {
  return NUMBER.test(field.replace(',', '.')) || INFINITY.test(field);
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
    const header = this.headerOf(this.headings.at(-1) ?? '');
    // Under a header, the ids need not come first, and a tab may end an empty field.
    const named = fieldsOf(line, header.separator);
    if (header.idFields?.every((field) => NUMBER.test(named[field] ?? '')))
      return this.dialectOf(named, header.separator, header);
    const separator = separatorOf(line);
    const fields = fieldsOf(line, separator);
    if (NUMBER.test(fields[0])) return this.dialectOf(fields, separator, header);
    if (this.headings.push(line) > HEADINGS_MAX) this.refuseHeadings();
    return undefined;
  }

  isHeading(line: string): boolean {
    return this.headings.includes(line);
  }

  /** For a file with no data. */
  end(): void {
    if (this.headings.length > 0 && !this.headerOf(this.headings.at(-1) as string).idFields) this.refuseHeadings();
  }

  private refuseHeadings(): never {
    throw new BadLine(NOT_IDS, this.headings.find((heading) => !this.headerOf(heading).idFields) ?? this.headings[0]);
  }

  private headerOf(line: string): Header {
    return headerOf(line, this.expected.idCount);
  }

  /** `fields` are those of the first line of data. */
  private dialectOf(fields: readonly string[], separator: string, header: Header): Dialect {
    const { headings } = this;
    const { idCount, weighted } = this.expected;
    const lookalike = headings.find((heading) => {
      const names = fieldsOf(heading, separator);
      return names.length === fields.length && names.some((name) => NUMBER.test(name));
    });
    if (lookalike !== undefined) throw new BadLine(NOT_IDS, lookalike);
    const { idFields, names } = header;
    // Such as "Roads from Rome to Milan".
    const isTitle =
      header.separator === ' ' && names.length > fields.length && idFields?.some((field) => field >= idCount);
    if (idFields && !isTitle) {
      const weightField = weighted ? (header.weightField ?? Math.max(...idFields) + 1) : header.weightField;
      return {
        separator,
        idFields,
        weightField: weighted === false ? undefined : weightField,
        namedCount: weighted === undefined ? names.length : undefined,
        headings,
      };
    }
    if (header.separator !== ' ' && names.length === fields.length && names.length > idCount) {
      const isUnnamed = fieldsOf(headings.at(-1) as string, header.separator)[0] === '';
      if (isUnnamed || header.weightField === 0) throw new BadLine(IDS_NOT_FIRST[idCount], headings.at(-1));
    }
    const isWeighted = weighted ?? isWeight(fields[idCount]);
    const isGuessed = weighted === undefined;
    return {
      separator,
      idFields: [0, 1].slice(0, idCount),
      weightField: isWeighted ? idCount : undefined,
      fieldCount: isGuessed ? fields.length : undefined,
      labelField: isGuessed && !isWeighted && fields.length > idCount ? idCount : undefined,
      headings,
    };
  }
}

const IDS_NOT_FIRST = {
  1: 'is a header whose first column does not hold vertex ids. Name the column that does id',
  2: 'is a header whose first column does not hold vertex ids. Name the two that do source and target',
};

const NOT_IDS =
  'does not start with vertex ids, which are whole numbers. If it is a remark, put # before it; if vertices have names, number them first';

/** A line's ids and then its weight, or undefined if it holds no data. */
export function parseLine(
  line: string,
  { separator, idFields, weightField, fieldCount, labelField, namedCount, headings, dimacs }: Dialect,
): number[] | undefined {
  if (isComment(line) || headings.includes(line.replace(/^\uFEFF/, '')) || (dimacs && /^c(\s|$)/.test(line)))
    return undefined;
  const fields = fieldsOf(line, separator);
  if (dimacs && (fields[0] !== 'a' || fields.length !== 4))
    throw new BadLine('is not an arc, which DIMACS writes as "a source target weight"');
  if (idFields.some((field) => field >= fields.length))
    throw new BadLine(
      idFields.length === 1
        ? 'has no vertex id in the column that the header names'
        : 'needs a source and a target, with the separator that the first edge has between them',
    );
  const ids = idFields.map((field) => idOf(fields[field]));
  if (fields.length !== (fieldCount ?? fields.length)) {
    throw new BadLine(
      `has ${fields.length} fields, where the first edge has ${fieldCount}. Mend it, or pass { weighted: false } to read only the first two`,
    );
  }
  if (labelField !== undefined && isWeight(fields[labelField])) {
    throw new BadLine(
      'has a weight, but the third field of the first edge is not a number. Mend that edge, or pass { weighted: false }',
    );
  }
  if (namedCount !== undefined && isWeight(fields[namedCount])) {
    throw new BadLine(
      `has ${fields.length} fields, but the header names ${namedCount}. Name every column, and write numbers with no commas`,
    );
  }
  return [...ids, weightField === undefined ? 1 : weightOf(fields[weightField] ?? '')];
}

function idOf(field: string): number {
  if (/^[+-]?[1-9]\d{0,2}[.,]000$/.test(field))
    throw new BadLine(`has the vertex id ${field}, which may have decimals or thousands. Write ids with digits only`);
  const digits = /^([+-]?\d+)([.,]0*)?$/.exec(withoutExponent(field))?.[1];
  if (digits === undefined) {
    const cause = /\de/i.test(withoutExponent(field))
      ? 'which may have been rounded. Save ids with all their digits'
      : 'which is not a whole number';
    throw new BadLine(`has the vertex id ${JSON.stringify(field)}, ${cause}`);
  }
  if (digits.length < 400 && (digits.startsWith('-') ? -BigInt(digits) : BigInt(digits)) <= ID_MAX)
    return Number(digits) + 0;
  throw new BadLine('has a vertex id beyond 2^53, which a number cannot hold exactly. Number the vertices anew');
}

/** NumPy saves 12 as 1.200000000000000000e+01. That is exact, since it spells out every digit up to the units. */
function withoutExponent(field: string): string {
  const [, whole, fraction = '', exponent] = /^([+-]?\d+)\.(\d+)e\+?(\d+)$/i.exec(field) ?? [];
  const places = Number(exponent);
  return places <= fraction.length ? `${whole}${fraction.slice(0, places)}.${fraction.slice(places)}` : field;
}

function weightOf(field: string): number {
  if (INFINITY.test(field)) return Infinity;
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
