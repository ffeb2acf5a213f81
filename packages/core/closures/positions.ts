/** Turns positions in running code back into positions in the user's source. */
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { isAbsolute, relative } from 'node:path';
import { BoundedCache, getOrCreate } from '../collections.js';
import { isOwnCode } from '../installation.js';
import { scriptAt, type Position } from './inspector.js';
import { fileOf, urlOf } from './locations.js';

const sourceMaps = new BoundedCache<string, { map: SourceMap; base: URL } | null>(200);

/** Where the user's program called into Firesteel. */
export function callSite(): Position | undefined {
  // Most calls are near the top of the stack, and each frame costs. A library's planner may be far down.
  return usersFrames(16, 1)[0] ?? usersFrames(500, 1)[0];
}

/** The first `count` frames that are not Firesteel's or Node's, among the top `framesMax`. */
export function usersFrames(framesMax = 100, count = framesMax): Position[] {
  const saved = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace');
  const holder: { stack?: NodeJS.CallSite[] } = {};
  const limit = Error.stackTraceLimit;
  Error.prepareStackTrace = (_, sites) => sites;
  Error.stackTraceLimit = framesMax;
  Error.captureStackTrace(holder);
  const sites = holder.stack ?? [];
  Error.stackTraceLimit = limit;
  if (saved) Object.defineProperty(Error, 'prepareStackTrace', saved);
  else Reflect.deleteProperty(Error, 'prepareStackTrace');
  const frames: Position[] = [];
  for (const site of sites) {
    const url = site.getFileName();
    if (!url || url.startsWith('node:') || isOwnCode(url)) continue;
    if (
      frames.push({ url, line: (site.getLineNumber() ?? 1) - 1, column: (site.getColumnNumber() ?? 1) - 1 }) === count
    )
      break;
  }
  return frames;
}

function loadSourceMap(url: string): { map: SourceMap; base: URL } | null {
  const mapUrl = url.startsWith('file:') && scriptAt(url)?.sourceMapUrl;
  if (!mapUrl) return null;
  try {
    const isInline = mapUrl.startsWith('data:');
    const base = new URL(isInline ? '' : mapUrl, url);
    const json = isInline ? Buffer.from(mapUrl.slice(mapUrl.indexOf(',') + 1), 'base64') : readFileSync(base);
    return { map: new SourceMap(JSON.parse(json.toString()) as SourceMap['payload']), base };
  } catch {
    // A missing or broken map costs only the accuracy of a message.
    return null;
  }
}

/** Where the code at `position` was before any transpiler. */
export function originalPosition(position: Position): Position {
  const url = urlOf(position.url);
  const source = getOrCreate(sourceMaps, url, () => loadSourceMap(url));
  const entry = source?.map.findEntry(position.line, position.column);
  if (!source || !entry || !('originalSource' in entry) || !entry.originalSource) return position;
  const mapped = new URL(urlOf(entry.originalSource), source.base).href;
  return { url: mapped, line: entry.originalLine, column: entry.originalColumn };
}

/** Such as `jobs/words.ts:12`. */
export function formatPosition(position: Position | undefined): string {
  if (!position?.url) return '<unknown>';
  const { url, line } = originalPosition(position);
  const file = fileOf(url);
  const nearby = isAbsolute(file) ? relative(process.cwd(), file) : file;
  return `${nearby.startsWith('..') ? file : nearby}:${line + 1}`;
}

/** Rewrites the frames of a stack from an executor, where functions are compiled at their positions on the driver. */
export function mapStack(stack: string): string {
  return stack.replace(/^(\s+at (?:.*? \()?)(file:.*):(\d+):(\d+)(\)?)$/gm, (...match: string[]) => {
    const [, before, url, line, column, after] = match;
    const mapped = originalPosition({ url, line: Number(line) - 1, column: Number(column) - 1 });
    return `${before}${fileOf(mapped.url)}:${mapped.line + 1}:${mapped.column + 1}${after}`;
  });
}
