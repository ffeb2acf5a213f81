/** Which kernel this thread uses. Nothing is loaded before the first product. */
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import { loadNativeKernels } from './addon.js';
import type { Kernel, KernelName } from './kernel.js';
import { wasmKernel } from './wasm.js';

const VARIABLE = 'FIRESTEEL_MATRIX_KERNEL';

export interface KernelInfo {
  readonly name: KernelName;
  /** Why it is this one, and if there is no addon, how to get it. */
  readonly reason: string;
}

let chosen: { kernel: Kernel; reason: string } | undefined;

export function currentKernel(): Kernel {
  return (chosen ??= choose()).kernel;
}

/** The kernel of this process. Executors choose their own: see `executorKernels`. */
export function kernelInfo(): KernelInfo {
  const { kernel, reason } = (chosen ??= choose());
  return { name: kernel.name, reason };
}

function choose(): { kernel: Kernel; reason: string } {
  const wanted = process.env[VARIABLE]?.trim().toLowerCase();
  if (wanted === 'wasm') return { kernel: wasmKernel(), reason: `${VARIABLE} names it` };
  const { kernels, problem } = loadNativeKernels();
  if (!wanted) {
    return problem === undefined
      ? { kernel: kernels[0], reason: 'The fastest that this processor can run' }
      : { kernel: wasmKernel(), reason: problem };
  }
  const kernel = kernels.find(({ name }) => name === wanted);
  if (kernel) return { kernel, reason: `${VARIABLE} names it` };
  const available = [...kernels.map(({ name }) => name), 'wasm'].join(', ');
  throw new FiresteelError(
    `${VARIABLE} is ${preview(wanted)}, but this machine has only: ${available}. Name one, or unset it. ${problem ?? ''}`.trim(),
  );
}
