/** Loads the native kernels, if this installation has a sound addon for this platform. */
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { KERNELS_FOLDER, type Gemm, type Kernel, type KernelName, type MultiplyRows } from './kernel.js';

/** What native/addon.c exports. `gemm` has the kernels that this processor can run, the fastest first. */
interface Addon {
  readonly gemm: Record<string, (...args: [...Parameters<Gemm>, scratch: Float64Array]) => void>;
  readonly scratchLength: number;
  readonly multiplyRows: MultiplyRows;
}

export interface NativeKernels {
  readonly kernels: Kernel[];
  /** Why there are none, and how to get them. */
  readonly problem?: string;
}

export function loadNativeKernels(folder: string = KERNELS_FOLDER): NativeKernels {
  const platform = `${process.platform}-${process.arch}`;
  const file = join(folder, `${platform}.node`);
  const without = (problem: string): NativeKernels => ({
    kernels: [],
    problem: `${problem}. With a C compiler installed, this builds it: node "${join(folder, 'compile.js')}"`,
  });
  if (!existsSync(file)) return without(`There is no addon for ${platform}`);
  try {
    const recordOf = (name: string): { sources: string; sha256?: string } =>
      JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8')) as { sources: string };
    const { sources, sha256 } = recordOf(platform);
    if (sources !== recordOf('build').sources) return without('The addon was built for another release');
    if (sha256 !== createHash('sha256').update(readFileSync(file)).digest('hex'))
      return without('The addon is damaged');
    return { kernels: kernelsIn(createRequire(import.meta.url)(file) as Addon) };
  } catch (error) {
    return without(`The addon does not load (${messageOf(error)})`);
  }
}

function kernelsIn({ gemm, scratchLength, multiplyRows }: Addon): Kernel[] {
  const scratch = new Float64Array(scratchLength);
  return Object.entries(gemm).map(([name, multiply]) => ({
    name: name as KernelName,
    gemm: (m, n, k, a, b, c) => multiply(m, n, k, a, b, c, scratch),
    multiplyRows,
  }));
}
