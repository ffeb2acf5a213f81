import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { KERNELS_FOLDER } from './kernel.js';

const PAGE_DOUBLES = 8192;

/** TypeScript declares it only among the browser's types. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: unknown };
};

/** The functions of NAME.wat, and a memory of their own that holds at least `doubles`. */
export function instantiate<Exports>(name: string, doubles: number): Exports & { heap: Float64Array } {
  const memory = new WebAssembly.Memory({ initial: Math.ceil(doubles / PAGE_DOUBLES) });
  const module = new WebAssembly.Module(readFileSync(join(KERNELS_FOLDER, `${name}.wasm`)));
  const { exports } = new WebAssembly.Instance(module, { host: { memory } });
  return { ...(exports as Exports), heap: new Float64Array(memory.buffer) };
}
