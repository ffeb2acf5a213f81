/** Upper and lower case by Unicode's full rules. DuckDB maps one character to one, whatever stands around it. */
import { mappedSql, sharing, stringSql } from '../sql-text.js';
import type { Template } from './expression.js';

/** No character after this one has an upper case of several. */
const LAST_EXPANDING = 0xfb17;

const CASED = 'A-Za-z\\x{c0}-\\x{24f}\\x{386}-\\x{52f}\\x{1e00}-\\x{1ffc}';
const CASE_IGNORABLE = "\\x{300}-\\x{36f}\\x{2019}''.:^`";

let expanding: string[] | undefined;

function unlessAscii(fn: string, full: Template): Template {
  return sharing((x) => `CASE WHEN strlen(${x}) = length(${x}) THEN ${fn}(${x}) ELSE ${full(x)} END`);
}

/** `ß` gives `SS`. */
export const upperSql: Template = unlessAscii('upper', (x) => {
  expanding ??= Array.from({ length: LAST_EXPANDING + 1 }, (_, code) => String.fromCharCode(code)).filter(
    (character) => character.toUpperCase().length > 1,
  );
  const [from, to] = [expanding.join(''), expanding.join(' ').toUpperCase()].map(stringSql);
  const each: Template = (one) => `coalesce(string_split(${to}, ' ')[instr(${from}, ${one})], upper(${one}))`;
  const oneByOne = `list_aggregate(${mappedSql(`string_split(${x}, '')`, each)}, 'string_agg', '')`;
  return `CASE WHEN regexp_matches(${x}, '[' || ${from} || ']') THEN ${oneByOne} ELSE upper(${x}) END`;
});

/** A sigma that ends a word has its own form, and `İ` keeps its dot. */
export const lowerSql: Template = unlessAscii('lower', (x) => {
  const final = `([${CASED}][${CASE_IGNORABLE}]*)\\x{3a3}([${CASE_IGNORABLE}]*(?:$|[^${CASED}${CASE_IGNORABLE}]))`;
  const marked = `CASE WHEN contains(${x}, ${stringSql('Σ')}) THEN regexp_replace(${x}, '${final}', ${stringSql('\\1ς\\2')}, 'g') ELSE ${x} END`;
  return `lower(replace(${marked}, ${stringSql('İ')}, ${stringSql('i\u0307')}))`;
});
