import { closeSync, fstatSync, openSync } from 'node:fs';
import path from 'node:path';
import type { Key, RootDatabase, RootDatabaseOptions } from 'lmdb';
import { openEnvironment } from './environment.js';
import { Preallocator } from './preallocator.js';

/** One LMDB file with one tree of byte strings. Seal each value with its key, and name no further databases in the file. */
export class LmdbFile<K extends Key = string> {
  readonly #file: string;
  readonly #database: RootDatabase<Uint8Array, K>;
  readonly #preallocator: Preallocator;
  readonly #descriptor: number;
  /** The bytes that LMDB may read, as of the last commit. */
  #neededBytes = 0;
  /** Up to the last page that is in use, as of the last commit. */
  #usedBytes = 0;
  #isCut = false;
  #closing: Promise<void> | undefined;

  /** The file must be sound or missing. */
  constructor(file: string, options?: RootDatabaseOptions) {
    this.#file = file;
    this.#database = openEnvironment(file, options);
    this.#descriptor = openSync(file, 'r');
    this.#preallocator = new Preallocator(file, () => {
      this.#refuseIfCut();
      return this.#usedBytes;
    });
    this.#noteLength();
  }

  /** Read from it freely, but write only inside `change`. Throws once another program has cut the file short. */
  get database(): RootDatabase<Uint8Array, K> {
    this.#refuseIfCut();
    return this.#database;
  }

  /**
   * Commits the puts and removals that `changes` makes, of about so many bytes (0 for removals alone). Resolves once they
   * are on the disk, and rejects if the disk is full. Commits take effect in the order of the calls.
   */
  readonly change = (bytes: number, changes: () => void): Promise<void> =>
    this.#preallocator.run(bytes, async () => {
      try {
        await this.database.batch(changes);
      } catch (error) {
        // lmdb's own error only points to the cause of a failure.
        await (error as { commitError?: Promise<never> }).commitError;
        throw error;
      }
      if (!this.#closing) this.#noteLength();
    });

  readonly close = async (): Promise<void> => {
    await this.#preallocator.allStarted();
    await (this.#closing ??= this.#database.close().finally(() => closeSync(this.#descriptor)));
  };

  #refuseIfCut(): void {
    this.#isCut ||= !this.#closing && fstatSync(this.#descriptor).size < this.#neededBytes;
    if (this.#isCut)
      throw new Error(`${path.basename(this.#file)} was cut short while in use; a restart salvages what is left`);
  }

  #noteLength(): void {
    const { lastPageNumber, pageSize } = this.database.getStats() as Record<'lastPageNumber' | 'pageSize', number>;
    this.#usedBytes = (lastPageNumber + 1) * pageSize;
    this.#neededBytes = Math.min(this.#usedBytes, fstatSync(this.#descriptor).size);
  }
}
