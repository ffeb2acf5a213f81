/** The user's own modules, as they run: after any transpiler. */
import { BoundedCache, getOrCreate } from '../../collections.js';
import { knownScripts, sourceOfScript, type Script } from '../inspector.js';
import { fileOf, isUsersCode, packageFolderOf, urlOf } from '../locations.js';
import { requireModule } from '../modules.js';
import { loadedCommonJs, readText } from '../packages/loaded.js';
import { ParsedScript } from './parsed-script.js';

export interface ProgramScript {
  readonly url: string;
  readonly source: string;
  /** Undefined if the parser cannot read it. */
  parsed(): ParsedScript | undefined;
}

const byListing = new WeakMap<readonly Script[], ProgramScript[]>();
const byKey = new BoundedCache<string, ProgramScript>(5000);

function lazilyParsed(url: string, source: string, isModule: boolean): ProgramScript {
  let tried: [ParsedScript | undefined] | undefined;
  return { url, source, parsed: () => (tried ??= [ParsedScript.parse(url, source, isModule)])[0] };
}

export function programScriptOf(script: Script): ProgramScript {
  return getOrCreate(byKey, script.id, () => lazilyParsed(script.url, textOf(script), script.isModule));
}

/** Asking the debugger takes long in a large program, and a package runs as it is on the disk. */
function textOf(script: Script): string {
  const file = fileOf(script.url);
  return (packageFolderOf(file) !== undefined && readText(file)) || sourceOfScript(script);
}

/** Each file once, in the order in which they were compiled. */
export function programScripts(): readonly ProgramScript[] {
  return getOrCreate(byListing, knownScripts(), listProgram);
}

function listProgram(): ProgramScript[] {
  const byFile = new Map<string, ProgramScript>();
  for (const script of knownScripts())
    if (isUsersCode(script.url)) byFile.set(fileOf(script.url), programScriptOf(script));
  for (const file of loadedCommonJs().keys()) {
    if (byFile.has(file) || !/\.[cm]?[jt]sx?$/.test(file) || !isUsersCode(file)) continue;
    byFile.set(
      file,
      getOrCreate(byKey, file, () => fromDisk(file)),
    );
  }
  return [...byFile.values()];
}

/** V8 forgets a CommonJS script that has left no function behind, as one that only sets a package up may do. */
function fromDisk(file: string): ProgramScript {
  const source = readText(file);
  const script = lazilyParsed(urlOf(file), source, false);
  if (!/\.[cm]?tsx?$/.test(file)) return script;
  let compiled: ProgramScript | undefined;
  return { ...script, parsed: () => (compiled ??= lazilyParsed(script.url, withoutTypes(source), true)).parsed() };
}

function withoutTypes(source: string): string {
  try {
    return (requireModule('esbuild') as typeof import('esbuild')).transformSync(source, { loader: 'ts' }).code;
  } catch {
    return '';
  }
}
