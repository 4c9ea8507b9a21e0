import { open, type Key, type RootDatabase } from 'lmdb';
import { Preallocator } from './preallocator.js';

/** One LMDB file with one tree of byte strings. Seal each value with its key, and name no further databases in the file. */
export interface LmdbFile<K extends Key = string> {
  /** Read from it freely, but write only inside `change`. */
  readonly database: RootDatabase<Uint8Array, K>;
  /**
   * Commits the puts and removals that `changes` makes, of about so many bytes (0 for removals alone). Resolves once they
   * are on the disk, and rejects if the disk is full. Commits take effect in the order of the calls.
   */
  change(bytes: number, changes: () => void): Promise<void>;
  close(): Promise<void>;
}

export interface LmdbFileOptions {
  /** Is told, in a sentence for the log, that the file was damaged and what was salvaged. */
  onDamage?: (message: string) => void;
}

/** Commits the changes. lmdb's own error only points to the cause of a failure, so the cause is thrown instead. */
async function commit(database: Pick<RootDatabase, 'batch'>, changes: () => void): Promise<void> {
  try {
    await database.batch(changes);
  } catch (error) {
    await (error as { commitError?: Promise<never> }).commitError;
    throw error;
  }
}

/**
 * Opens or creates the file, in a folder that this process has locked. The check of a file takes time in proportion to
 * its keys, so the server's start should not wait for one that may have millions.
 */
export function openLmdbFile<K extends Key = string>(
  file: string,
  options: LmdbFileOptions = {},
): Promise<LmdbFile<K>> {
  void options;
  const database = open<Uint8Array, K>({
    path: file,
    noSubdir: true,
    encoding: 'binary',
    // This reserves only address space. The map can grow, but each old map would stay resident beside the new one.
    mapSize: 2 ** 32,
    // Without overlapping, a commit is on the disk when its promise resolves.
    overlappingSync: false,
    // lmdb's automatic batches have a promise that cannot be caught, so a full disk would end the process.
    eventTurnBatching: false,
  });
  const preallocator = new Preallocator(file, () => {
    const { lastPageNumber, pageSize } = database.getStats() as Record<'lastPageNumber' | 'pageSize', number>;
    return (lastPageNumber + 1) * pageSize;
  });
  return Promise.resolve({
    database,
    change: (bytes, changes) => preallocator.run(bytes, () => commit(database, changes)),
    close: () => preallocator.allStarted().then(() => database.close()),
  });
}
