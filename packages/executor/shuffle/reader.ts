/** Reads blocks in order: this machine's straight from their files, and others' through the main thread. */
import { framesIn, recordsIn } from '../../core/codec/frames.js';
import { getOrCreate } from '../../core/collections.js';
import { codeOf, messageOf } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import type { Block, ShuffleInput } from '../../core/plan/operators.js';
import type { TaskMetrics } from '../../core/protocol.js';
import { WORKER_UNREACHABLE } from '../config.js';
import { fileSource, FrameReader, type ByteSource } from '../files/frame-reader.js';
import { callHost } from '../thread/host.js';
import { InputLost, type Task } from '../thread/task.js';

const WAVE_BLOCKS_MAX = 2000;

/** A frame is valid until the next. */
export function* readShuffle(task: Task, { shuffleId, blocks }: ShuffleInput): Generator<Buffer, void> {
  const { metrics, config } = task;
  for (const { worker, length } of blocks) {
    metrics[worker === config.worker ? 'shuffleLocalBytesRead' : 'shuffleRemoteBytesRead'] += length;
    metrics[worker === config.worker ? 'shuffleLocalBlocksRead' : 'shuffleRemoteBlocksRead']++;
  }
  const lost = (block: Block, error: unknown): InputLost =>
    new InputLost({
      kind: 'fetchFailed',
      shuffleId,
      block,
      isUnreachable: codeOf(error) === WORKER_UNREACHABLE,
      reason: messageOf(error),
    });
  for (const frame of readBlocks(task, blocks, lost)) {
    metrics.shuffleRecordsRead += recordsIn(frame);
    yield frame;
  }
}

/** A frame is valid until the next. `lost` makes the error for a block that is missing or damaged. */
export function* readBlocks(
  task: Task,
  blocks: readonly Block[],
  lost: (block: Block, error: unknown) => Error,
): Generator<Buffer, void> {
  // Two waves are in flight: the one being read, and the next.
  const waves = inWaves(blocks, task.settings.bytesInFlightMax / 2);
  const reader = new FrameReader();
  let upcoming = request(task, waves[0]);
  for (const [index, wave] of waves.entries()) {
    const sources = upcoming;
    upcoming = request(task, waves[index + 1]);
    for (const block of wave)
      yield* block.bytes ? framesIn(block.bytes) : framesOf(task, reader, block, sources.get(block.worker), lost);
  }
}

function* framesOf(
  task: Task,
  reader: FrameReader,
  block: Block,
  remote: ByteSource | undefined,
  lost: (block: Block, error: unknown) => Error,
): Generator<Buffer, void> {
  try {
    if (remote) return yield* reader.read(remote, block.length);
    const file = localFiles.open(task.pathOf(block.file));
    const close = task.defer(() => file.close());
    yield* reader.read(fileSource(file, block.offset), block.length);
    close();
  } catch (error) {
    throw lost(block, error);
  }
}

function inWaves(blocks: readonly Block[], bytesMax: number): Block[][] {
  const waves: Block[][] = [];
  let bytes = Infinity;
  for (const block of blocks) {
    if (bytes + block.length > bytesMax || waves[waves.length - 1].length === WAVE_BLOCKS_MAX)
      bytes = (waves.push([]), 0);
    waves[waves.length - 1].push(block);
    bytes += block.length;
  }
  return waves;
}

/** Starts one fetch from each other worker in a wave. */
function request({ config, metrics }: Task, wave: readonly Block[] = []): Map<string, ByteSource> {
  const byWorker = new Map<string, Block[]>();
  for (const block of wave)
    if (block.worker !== config.worker && !block.bytes) getOrCreate(byWorker, block.worker, () => []).push(block);
  return new Map(
    [...byWorker].map(([worker, blocks]) => [worker, remoteSource(callHost('openFetch', blocks), metrics)]),
  );
}

function remoteSource(fetchId: number, metrics: TaskMetrics): ByteSource {
  let chunk: Uint8Array | undefined = new Uint8Array(0);
  return (into) => {
    let filled = 0;
    while (filled < into.length) {
      if (chunk?.length === 0) {
        const start = performance.now();
        chunk = callHost('readFetch', fetchId);
        metrics.fetchWaitTimeMs += performance.now() - start;
      }
      if (!chunk) break;
      const part = chunk.subarray(0, into.length - filled);
      into.set(part, filled);
      filled += part.length;
      chunk = chunk.subarray(part.length);
    }
    return filled;
  };
}
