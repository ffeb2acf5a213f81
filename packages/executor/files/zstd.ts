/**
 * Unpacks zstd with the reference library, compiled to WebAssembly: Node 20 has none of its own. The build takes the
 * module from the zstddec package, whose own wrapper never looks at an error code.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FiresteelError } from '../../core/errors.js';
import { PACKAGE_ROOT } from '../../core/installation.js';
import { KIB } from '../../core/settings/units.js';

const BUFFER_BYTES = 128 * KIB;

/** From zstd_errors.h. */
const WINDOW_TOO_LARGE = 16;
const PROBLEMS: Readonly<Record<number, string>> = {
  10: 'it has bytes that are not zstd',
  22: 'a checksum does not match',
  32: 'it needs a dictionary',
};

interface Library {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(bytes: number): number;
  ZSTD_createDCtx(): number;
  /** 0 at the end of a frame, and an error's code below 0. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** TypeScript declares it only among the browser's types. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Library };
};

let compiled: object | undefined;

/** An instance whose last file was read to its end. One that was left early goes to the garbage collector. */
let idle: Decoder | undefined;

class Decoder {
  private readonly library: Library;
  private readonly context: number;
  /** Addresses: of the two buffers, and of a ZSTD_inBuffer and a ZSTD_outBuffer, each a pointer, a size and a position. */
  private readonly input: number;
  private readonly output: number;
  private readonly structs: number;

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(join(PACKAGE_ROOT, 'dist', 'zstd-decoder.wasm')));
    const imports = { env: { emscripten_notify_memory_growth: (): void => undefined } };
    this.library = new WebAssembly.Instance(compiled, imports).exports;
    this.context = this.library.ZSTD_createDCtx();
    [this.input, this.output, this.structs] = [BUFFER_BYTES, BUFFER_BYTES, 24].map((bytes) =>
      this.library.malloc(bytes),
    );
  }

  /** Gives what `chunk` unpacks to, and returns whether it ended a frame. */
  *push(chunk: Buffer, path: string): Generator<Buffer, boolean> {
    const { library, context, input, output, structs } = this;
    // A view lasts only until the memory grows.
    const fields = (): Uint32Array => new Uint32Array(library.memory.buffer, structs, 6);
    new Uint8Array(library.memory.buffer).set(chunk, input);
    for (let position = 0; ;) {
      fields().set([input, chunk.length, position, output, BUFFER_BYTES, 0]);
      const result = library.ZSTD_decompressStream(context, structs + 12, structs);
      if (result === -WINDOW_TOO_LARGE) {
        throw new FiresteelError(
          `${path} was packed with a window of over 128 MiB, which is the limit. Unpack it with zstd -d --long=31.`,
        );
      }
      if (result < 0) throw new Error(PROBLEMS[-result] ?? 'its data is damaged');
      const written = fields()[5];
      position = fields()[2];
      if (written > 0) yield Buffer.from(library.memory.buffer.slice(output, output + written));
      if (position === chunk.length && (result === 0 || written < BUFFER_BYTES)) return result === 0;
    }
  }
}

/** The chunks may have up to 128 KiB each. */
export function* zstdBlocks(chunks: Iterator<Buffer, void>, path: string): Generator<Buffer, void> {
  const decoder = idle ?? new Decoder();
  idle = undefined;
  let isWhole = true;
  for (let next = chunks.next(); !next.done; next = chunks.next()) isWhole = yield* decoder.push(next.value, path);
  if (!isWhole) throw new Error('unexpected end of file');
  idle = decoder;
}
