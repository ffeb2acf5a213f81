import type { Stream } from '../../executor/pipeline/stream.js';
import type { Lease } from '../../executor/thread/memory.js';
import type { Task } from '../../executor/thread/task.js';
import { SIDE_BLOCKS_MAX } from '../limits.js';
import { zeros, type LocalMatrix } from '../local.js';
import type { MatrixBlock } from './grid.js';

/** The blocks of a result while a task adds to them. They cannot spill, so the driver cuts cells that fit. */
export class BlockTotals {
  private readonly blocks = new Map<number, MatrixBlock>();
  private readonly lease: Lease;
  private bytes = 0;

  constructor(task: Task) {
    this.lease = task.memory.lease();
  }

  get(i: number, j: number): LocalMatrix | undefined {
    return this.blocks.get(keyOf(i, j))?.[1];
  }

  set(i: number, j: number, block: LocalMatrix): LocalMatrix {
    this.blocks.set(keyOf(i, j), [[i, j], block]);
    // So that the operators around this one spill sooner, and the task's metrics show it.
    this.lease.fits((this.bytes += block.values.byteLength));
    return block;
  }

  /** The block, which starts as zeros. */
  at(i: number, j: number, numRows: number, numCols: number): LocalMatrix {
    return this.get(i, j) ?? this.set(i, j, zeros(numRows, numCols));
  }

  /** Yields the blocks row by row, and lets go of each. */
  *drain(): Stream {
    for (const key of Float64Array.from(this.blocks.keys()).sort()) {
      const record = this.blocks.get(key) as MatrixBlock;
      this.blocks.delete(key);
      this.lease.fits((this.bytes -= record[1].values.byteLength));
      yield [[record]];
    }
  }
}

function keyOf(i: number, j: number): number {
  return i * SIDE_BLOCKS_MAX + j;
}
