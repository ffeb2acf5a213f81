/**
 * Blobs are what executors fetch on demand: broadcasts, large closures, packages and files. The driver sends each
 * piece once, and from then on directs executors to a peer that has it.
 */
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { getOrCreate } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { localFiles, type FileStatus } from '../files/file-system.js';
import type { Block } from '../plan/operators.js';
import type { DriverCalls } from '../protocol.js';
import { KIB } from '../settings/units.js';
import type { Cleaner } from './cleaner.js';
import { archivePackage } from './package-archive.js';

/** Up to this size, asking a peer takes longer than sending the bytes again. */
const DIRECT_BYTES_MAX = 64 * KIB;

interface Blob {
  size(): number;
  read(offset: number, length: number): Uint8Array;
}

class Piece {
  copies: Block[] = [];
  /** The executor that the driver is sending the first copy to, and the requests that wait for it to land. */
  sendingTo: string | undefined;
  waiters: (() => void)[] = [];
  turn = 0;
  /** Worked out only when a peer is to serve the piece. */
  checksum: number | undefined;

  wake(): void {
    this.sendingTo = undefined;
    for (const waiter of this.waiters.splice(0)) waiter();
  }
}

export class Blobs {
  private readonly blobs = new Map<string, { deref(): Blob | undefined }>();
  private readonly pieces = new Map<string, Map<number, Piece>>();
  private readonly packageFolders = new Map<string, string>();

  constructor(
    private readonly pieceSize: number,
    private readonly cleaner: Cleaner,
    private readonly releaseOnExecutors: (id: string) => void,
  ) {}

  /** The blob lasts as long as the returned object is reachable. One id always means the same bytes. */
  offerBytes(id: string, bytes: Uint8Array): object {
    const existing = this.blobs.get(id)?.deref();
    if (existing) return existing;
    const blob = inMemory(() => bytes);
    this.blobs.set(id, new WeakRef(blob));
    this.cleaner.noteBytes(bytes.length);
    this.cleaner.watch(blob, this.destroyIfUnreachable.bind(this, id));
    return blob;
  }

  offerPackage(folder: string): string {
    const id = idFor(`package ${folder}`);
    if (this.blobs.has(id)) return id;
    let archive: Uint8Array | undefined;
    const blob = inMemory(() => (archive ??= archivePackage(folder, (dependency) => this.offerPackage(dependency))));
    this.blobs.set(id, { deref: () => blob });
    this.packageFolders.set(id, folder);
    return id;
  }

  packageFolder(id: string): string {
    return this.packageFolders.get(id) as string;
  }

  offerFile(path: string, size: number): string {
    const id = idFor(`file ${path}`);
    const added = localFiles.status(path);
    const blob: Blob = { size: () => size, read: (offset, length) => readShippedFile(path, added, offset, length) };
    this.blobs.set(id, { deref: () => blob });
    return id;
  }

  has(id: string): boolean {
    return this.blobs.get(id)?.deref() !== undefined;
  }

  /** Drops the executors' copies. They fetch the blob again if they need it. */
  evict(id: string): void {
    for (const piece of this.pieces.get(id)?.values() ?? []) piece.wake();
    this.pieces.delete(id);
    this.releaseOnExecutors(id);
  }

  destroy(id: string): void {
    // What the program frees by hand is no reason to look for garbage.
    this.cleaner.noteBytes(-(this.blobs.get(id)?.deref()?.size() ?? 0));
    if (this.blobs.delete(id)) this.evict(id);
  }

  describe(id: string): ReturnType<DriverCalls['describeBlob']> {
    const blob = this.require(id);
    const size = blob.size();
    return { size, pieceSize: this.pieceSize, bytes: size <= DIRECT_BYTES_MAX ? blob.read(0, size) : undefined };
  }

  async locate(
    executorId: string,
    id: string,
    index: number,
    unreachable?: string,
  ): Promise<ReturnType<DriverCalls['locatePiece']>> {
    const piece = this.piece(id, index);
    while (piece.sendingTo !== undefined && piece.sendingTo !== executorId && unreachable === undefined) {
      await new Promise<void>((resolve) => piece.waiters.push(resolve));
    }
    piece.copies = piece.copies.filter(({ worker }) => worker !== unreachable);
    const blob = this.require(id);
    const offset = index * this.pieceSize;
    const read = (): Uint8Array => blob.read(offset, Math.min(this.pieceSize, blob.size() - offset));
    if (piece.copies.length > 0 && unreachable === undefined) {
      piece.checksum ??= crc32(read());
      return { block: piece.copies[piece.turn++ % piece.copies.length], checksum: piece.checksum };
    }
    const bytes = read();
    piece.sendingTo ??= executorId;
    return { bytes };
  }

  /** `block` is absent when the executor could not store the piece. */
  noteStored(id: string, index: number, block: Block | undefined): void {
    const piece = this.pieces.get(id)?.get(index);
    if (block) piece?.copies.push(block);
    piece?.wake();
  }

  loseExecutor(executorId: string): void {
    for (const pieces of this.pieces.values()) {
      for (const piece of pieces.values()) if (piece.sendingTo === executorId) piece.wake();
    }
  }

  private piece(id: string, index: number): Piece {
    this.require(id);
    return getOrCreate(
      getOrCreate(this.pieces, id, () => new Map<number, Piece>()),
      index,
      () => new Piece(),
    );
  }

  private require(id: string): Blob {
    const blob = this.blobs.get(id)?.deref();
    if (blob) return blob;
    throw new FiresteelError('A task used a broadcast after destroy(). Destroy it only once no RDD needs it.');
  }

  private destroyIfUnreachable(id: string): void {
    if (!this.has(id)) this.destroy(id);
  }
}

function idFor(name: string): string {
  return createHash('sha256').update(name).digest('hex').slice(0, 32);
}

function inMemory(bytes: () => Uint8Array): Blob {
  return { size: () => bytes().length, read: (offset, length) => bytes().subarray(offset, offset + length) };
}

function readShippedFile(path: string, added: FileStatus | undefined, offset: number, length: number): Uint8Array {
  const now = localFiles.status(path);
  if (!now || now.size !== added?.size || now.modifiedMs !== added.modifiedMs) {
    throw new FiresteelError(
      `${path} has changed since it was added. Leave shipped files alone while the application runs.`,
    );
  }
  const bytes = Buffer.allocUnsafe(length);
  const file = localFiles.open(path);
  try {
    return bytes.subarray(0, file.read(bytes, offset));
  } finally {
    file.close();
  }
}
