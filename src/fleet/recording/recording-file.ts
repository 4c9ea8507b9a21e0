import { type FileHandle, mkdir, open, statfs } from 'node:fs/promises';
import path from 'node:path';
import type { Chunk } from '../../recordings/session/chunks.js';
import { fileHead, fileTail, type PlacedChunk } from '../../recordings/session/layout.js';

/** Left on the disk for checkpoints. */
const KEPT_FREE_BYTES = 64 * 2 ** 20;
/** Chunks that are given up, one by one, to make room for the tail on a full disk. */
const MOST_TAKEN_BACK = 32;

/** One MCAP file on its way to the disk. Its calls must not overlap. */
export class RecordingFile {
  readonly #path: string;
  readonly #chunks: PlacedChunk[] = [];
  #handle: FileHandle | undefined;
  /** Of whole records. */
  bytes = 0;

  constructor(file: string) {
    this.#path = file;
  }

  /** Whether it has its first chunk, without which it is of no use. */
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
    // Some file systems tell no size at all.
    if (blocks > 0 && bavail * bsize < KEPT_FREE_BYTES + bytes.length)
      throw Object.assign(new Error('the last 64 MiB are kept for checkpoints'), { code: 'ENOSPC' });
    const offset = this.bytes;
    await this.#write(this.#handle, bytes);
    this.#chunks.push({ index, counts, offset });
  }

  /** Rejects if no tail could be written; the file is then readable as far as it goes. */
  async finish(ending: Record<string, string>): Promise<void> {
    const handle = this.#handle;
    if (!handle) return;
    try {
      for (let takenBack = 0; ; takenBack++) {
        await handle.truncate(this.bytes);
        try {
          await this.#write(handle, fileTail(this.bytes, this.#chunks, ending));
          return await handle.datasync();
        } catch (error) {
          if (!isDiskFull(error) || takenBack === MOST_TAKEN_BACK || this.#chunks.length <= 1) throw error;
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
