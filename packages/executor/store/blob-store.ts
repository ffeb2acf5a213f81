/** Fetches each blob once for the whole executor, piece by piece, and leaves the pieces where peers can get them. */
import { mkdir, open, rm, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { bytesOf } from '../../core/codec/bytes.js';
import { getOrCreate } from '../../core/collections.js';
import type { Block } from '../../core/plan/operators.js';
import type { DriverCalls } from '../../core/protocol.js';
import { scratch, type ExecutorConfig } from '../config.js';
import type { DriverLink } from '../driver-link.js';

const PIECES_IN_FLIGHT = 3;

type Description = ReturnType<DriverCalls['describeBlob']>;

export class BlobStore {
  private readonly inMemory = new Map<string, Promise<SharedArrayBuffer>>();

  constructor(
    private readonly config: ExecutorConfig,
    private readonly link: DriverLink,
    private readonly fetch: (blocks: readonly Block[]) => AsyncIterable<Uint8Array>,
    private readonly onFreed: (bytes: number) => void,
  ) {}

  /** The blob in memory that all task threads share. */
  shared(id: string): Promise<SharedArrayBuffer> {
    return getOrCreate(this.inMemory, id, () => {
      const loading = this.read(id);
      loading.catch(() => this.inMemory.get(id) === loading && this.inMemory.delete(id));
      return loading;
    });
  }

  /** The blob's bytes, which the store does not keep. */
  async read(id: string): Promise<SharedArrayBuffer> {
    const description = await this.link.call('describeBlob', id);
    const memory = new Uint8Array(new SharedArrayBuffer(description.size));
    if (description.bytes) memory.set(description.bytes);
    // With no worker there are no peers to keep a file for.
    else
      await this.download(
        id,
        description,
        this.config.worker === 'local' ? undefined : `${scratch.blob(id)}/${this.config.executorId}`,
        memory,
      );
    return memory.buffer;
  }

  /** Puts the blob in the scratch folder as `file`. */
  async save(id: string, file: string): Promise<void> {
    await this.download(id, await this.link.call('describeBlob', id), file);
  }

  async release(id: string): Promise<void> {
    const loading = this.inMemory.get(id);
    this.inMemory.delete(id);
    const size = (await loading?.catch(() => undefined))?.byteLength;
    if (size !== undefined) this.onFreed(size);
    if (!this.inMemory.has(id)) await rm(join(this.config.folder, scratch.blob(id)), { recursive: true, force: true });
  }

  private async download(
    id: string,
    { size, pieceSize }: Description,
    file: string | undefined,
    memory?: Uint8Array,
  ): Promise<void> {
    const { worker } = this.config;
    const handle = file === undefined ? undefined : await this.create(file);
    const count = Math.ceil(size / pieceSize);
    // Executors start at different pieces, so each soon has some that the others lack.
    const first = Math.floor(Math.random() * count);
    let taken = 0;
    const fetchPieces = async (): Promise<void> => {
      while (taken < count) {
        const piece = (first + taken++) % count;
        const offset = piece * pieceSize;
        let block: Block | undefined;
        try {
          const bytes = await this.fetchPiece(id, piece, memory?.subarray(offset, offset + pieceSize));
          const written = await handle?.write(bytes, 0, bytes.length, offset);
          if (written && written.bytesWritten < bytes.length)
            throw new Error(`The scratch disk of worker ${worker} is full.`);
          if (file !== undefined) block = { worker, file, offset, length: bytes.length };
        } finally {
          this.link.send({ type: 'pieceStored', id, piece, block });
        }
      }
    };
    const outcomes = await Promise.allSettled(Array.from({ length: PIECES_IN_FLIGHT }, fetchPieces));
    await handle?.close();
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  private async create(file: string): Promise<FileHandle> {
    const path = join(this.config.folder, file);
    await mkdir(dirname(path), { recursive: true });
    return open(path, 'w', 0o700);
  }

  /** With `into`, the piece goes straight there. */
  private async fetchPiece(id: string, piece: number, into?: Uint8Array, unreachable?: string): Promise<Uint8Array> {
    const place = await this.link.call('locatePiece', id, piece, unreachable);
    if ('bytes' in place) return (into?.set(place.bytes), place.bytes);
    const bytes = into ?? Buffer.allocUnsafeSlow(place.block.length);
    let length = 0;
    try {
      for await (const chunk of this.fetch([place.block])) length += bytesOf(chunk).copy(bytes, length);
    } catch {
      // The checksum below fails, and the driver sends the piece itself.
    }
    const isWhole = length === place.block.length && crc32(bytes) === place.checksum;
    return isWhole ? bytes : this.fetchPiece(id, piece, into, place.block.worker);
  }
}
