// When the disk refuses a write inside lmdb, the whole commit fails for every session in it, deletions included, and
// lmdb floods standard error. So the database file is extended beforehand, by plain writes whose failure is harmless.
import { appendFile, stat } from 'node:fs/promises';

/** Extra bytes for the B-tree's pages: `change` for each commit, and a `reserve` so that deletions still fit. */
const MARGIN = { change: 64 * 1024, reserve: 512 * 1024 };

export class Preallocator {
  readonly #file: string;
  readonly #usedBytes: () => number;
  #reservedBytes = 0;
  /** The file only ever grows. */
  #knownLength = 0;
  #lastStart: Promise<unknown> = Promise.resolve();

  constructor(file: string, usedBytes: () => number) {
    this.#file = file;
    this.#usedBytes = usedBytes;
  }

  /** Starts `commit` once the file has room for `bytes` more. Commits start in the order of the calls. */
  async run(bytes: number, commit: () => Promise<void>): Promise<void> {
    const need = bytes + MARGIN.change;
    this.#reservedBytes += need;
    const started = this.#lastStart.then(async () => {
      await this.#extendTo(this.#usedBytes() + this.#reservedBytes + (bytes > 0 ? MARGIN.reserve : 0));
      return { done: commit() };
    });
    this.#lastStart = started.catch(() => undefined);
    try {
      const { done } = await started;
      await done;
    } finally {
      this.#reservedBytes -= need;
    }
  }

  /** Resolves when every commit so far has started or failed. */
  async allStarted(): Promise<void> {
    await this.#lastStart;
  }

  async #extendTo(length: number): Promise<void> {
    if (length <= this.#knownLength) return;
    const { size } = await stat(this.#file);
    if (size < length) await appendFile(this.#file, Buffer.alloc(length - size));
    this.#knownLength = Math.max(size, length);
  }
}
