/** What runs on executors. It travels by name. */
export { findCsvQuotes, surveyCsv } from './files/csv/reader.js';
export { surveyJson } from './files/json/format.js';
export { queryToFiles } from './files/writing.js';
export { findFields, measurePieces, queryToPieces, queryToRows } from './runtime/routines.js';
export { extractByRegex, findOccurrence, matchesRegex, replaceByRegex, splitByRegex } from './runtime/text-search.js';
