// A write that the disk refuses inside lmdb fails every session of that commit, deletions too, and floods standard
// error. So its file is made long enough beforehand, by plain writes whose failure is harmless.
import { appendFile, stat } from 'node:fs/promises';

/** Bytes for the pages of the tree: for each change, and kept free so that sessions can still be deleted. */
const MARGIN = { change: 64 * 1024, reserve: 512 * 1024 };

export class Headroom {
  readonly #file: string;
  readonly #usedBytes: () => number;
  #promised = 0;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(file: string, usedBytes: () => number) {
    this.#file = file;
    this.#usedBytes = usedBytes;
  }

  /** Starts `commit` once there is room for `bytes` more. Commits start in the order of the calls. */
  async run(bytes: number, commit: () => Promise<void>): Promise<void> {
    const need = bytes + MARGIN.change;
    this.#promised += need;
    const started = this.#turn.then(async () => {
      await this.#extendTo(this.#usedBytes() + this.#promised + (bytes > 0 ? MARGIN.reserve : 0));
      return { done: commit() };
    });
    this.#turn = started.catch(() => undefined);
    try {
      const { done } = await started;
      await done;
    } finally {
      this.#promised -= need;
    }
  }

  /** Resolves when every commit so far has started or failed. */
  async settle(): Promise<void> {
    await this.#turn;
  }

  async #extendTo(length: number): Promise<void> {
    const { size } = await stat(this.#file);
    if (size < length) await appendFile(this.#file, Buffer.alloc(length - size));
  }
}
