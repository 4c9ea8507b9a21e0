import { type FileHandle, mkdir, open, statfs } from 'node:fs/promises';
import path from 'node:path';
import type { Chunk } from '../../recordings/session/chunks.js';
import { fileHead, fileTail, type PlacedChunk } from '../../recordings/session/layout.js';

/** Recordings leave this much of the disk free for checkpoints. */
const KEPT_FREE_BYTES = 64 * 2 ** 20;
/** On a full disk, up to this many chunks are dropped from the end to make room for the file's tail. */
const MOST_DROPPED_CHUNKS = 32;

/** Writes one MCAP file. Each call must finish before the next one starts. */
export class RecordingFile {
  readonly #path: string;
  readonly #chunks: PlacedChunk[] = [];
  #handle: FileHandle | undefined;
  /** The length of the file up to its last complete record. */
  bytes = 0;

  constructor(file: string) {
    this.#path = file;
  }

  /** Whether the file has its first chunk. That chunk has the session's state, without which the file is useless. */
  get hasStart(): boolean {
    return this.#chunks.length > 0;
  }

  async append({ bytes, index, counts }: Chunk): Promise<void> {
    const folder = path.dirname(this.#path);
    if (!this.#handle) {
      await mkdir(folder, { recursive: true });
      this.#handle = await open(this.#path, 'wx', 0o600);
      await this.#write(this.#handle, fileHead());
    }
    const { blocks, bavail, bsize } = await statfs(folder);
    // Some file systems report no size at all, and are not checked.
    if (blocks > 0 && bavail * bsize < KEPT_FREE_BYTES + bytes.length)
      throw Object.assign(new Error('the last 64 MiB are kept for checkpoints'), { code: 'ENOSPC' });
    const offset = this.bytes;
    await this.#write(this.#handle, bytes);
    this.#chunks.push({ index, counts, offset });
  }

  /** Writes the tail and closes the file. If this rejects, the file is still readable up to its last whole chunk. */
  async finish(ending: Record<string, string>): Promise<void> {
    const handle = this.#handle;
    if (!handle) return;
    try {
      for (let dropped = 0; ; dropped++) {
        await handle.truncate(this.bytes);
        try {
          await this.#write(handle, fileTail(this.bytes, this.#chunks, ending));
          return await handle.datasync();
        } catch (error) {
          if (!isDiskFull(error) || dropped === MOST_DROPPED_CHUNKS || this.#chunks.length <= 1) throw error;
          [{ offset: this.bytes }] = this.#chunks.splice(-1);
        }
      }
    } finally {
      await handle.close();
    }
  }

  async #write(handle: FileHandle, bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;)
      done += (await handle.write(bytes, done, bytes.length - done, this.bytes + done)).bytesWritten;
    this.bytes += bytes.length;
  }
}

export const isDiskFull = (error: unknown): boolean =>
  ['ENOSPC', 'EDQUOT', 'EFBIG'].includes((error as NodeJS.ErrnoException).code ?? '');
