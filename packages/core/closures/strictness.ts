import { isOwnCode } from '../installation.js';
import type { Position, Script } from './inspector.js';
import { programScriptOf } from './program/scripts.js';

/** The directive, after no more than comments. */
const STRICT_FILE = /^(?:\s|(?:\/\/|#!)[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*['"]use strict['"]/;

/** Whether the function at `position` is strict because of the code around it. Its own text cannot tell. */
export function isStrictAt(script: Script, position: Position): boolean {
  if (script.isModule || isOwnCode(script.url) || script.url.startsWith('firesteel:')) return true;
  const program = programScriptOf(script);
  if (STRICT_FILE.test(program.source.slice(0, 10_000))) return true;
  if (!/use strict|\bclass\b/.test(program.source)) return program.source === '';
  const parsed = program.parsed();
  const node = parsed?.functionAt(position);
  return !parsed || !node || parsed.isStrict(node);
}
