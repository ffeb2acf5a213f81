// Writes dist/zstd-decoder.wasm, which zstddec keeps as Base64 inside its own module.
import { Buffer } from 'node:buffer';
import { readFileSync, writeFileSync } from 'node:fs';

/** Returns the notices that must ship with it. */
export function buildZstd() {
  const source = readFileSync('node_modules/zstddec/dist/zstddec-stream.mjs', 'utf8');
  const base64 = /^const wasm = "([\w+/=]+)"/m.exec(source)?.[1];
  if (!base64) throw new Error('zstddec has changed how it holds its WebAssembly.');
  writeFileSync('dist/zstd-decoder.wasm', Buffer.from(base64, 'base64'));
  return `zstddec\n\n${readFileSync('node_modules/zstddec/LICENSE', 'utf8')}`;
}
