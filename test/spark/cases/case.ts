/**
 * A case is code that is valid in both JavaScript and Python, with Firesteel's names. answers.py supplies those that
 * PySpark spells otherwise.
 */
export interface Case {
  /** An expression over the first table, or a query over the tables, which it calls `t` and `u`. */
  readonly code: string;
  readonly tables: readonly string[];
  readonly isQuery: boolean;
}

export const keyOf = ({ code, tables }: Case) => `${tables.join(', ')}: ${code}`;

export const words = (text: string) => text.trim().split(/\s+/);

/** One piece of code to a line, or several with ` ; ` between them. */
export const lines = ({ raw }: TemplateStringsArray) => raw[0].trim().split(/\s*\n\s*| ; /);

export const expressions = (tables: readonly string[], codes: readonly string[]): Case[] =>
  tables.flatMap((table) => codes.map((code) => ({ code, tables: [table], isQuery: false })));

/** Two tables are written `a+b`. Rows are compared in order if the code sorts them. */
export const queries = (tables: readonly string[], codes: readonly string[]): Case[] =>
  tables.flatMap((names) => codes.map((code) => ({ code, tables: names.split('+'), isQuery: true })));
