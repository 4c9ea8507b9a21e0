import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { InputError } from '../../protocol/input-error.js';
import { lockFolder } from './folder-lock.js';
import { checkFormats, decodeFormats, encodeFormats } from './formats.js';
import { mapStoreOn } from './lmdb-map-store.js';
import { mapFilesIn } from './map-files.js';
import { Preallocator } from './preallocator.js';
import type { Store, StoredSession } from './store.js';

type Database = RootDatabase<Uint8Array, string>;

export const databaseIn = (folder: string): string => path.join(folder, 'sessions.mdb');
const keyOf = (id: string, part: keyof StoredSession): string => `${part}/${id}`;

/** Commits the changes. lmdb's own error only points to the cause of a failure, so the cause is thrown instead. */
async function commit(database: Database, changes: () => void): Promise<void> {
  try {
    await database.batch(changes);
  } catch (error) {
    await (error as { commitError?: Promise<never> }).commitError;
    throw error;
  }
}

async function openDatabase(folder: string): Promise<Database> {
  const database: Database = open({
    path: databaseIn(folder),
    noSubdir: true,
    encoding: 'binary',
    // This reserves only address space. The map can grow, but each old map would stay resident beside the new one.
    mapSize: 2 ** 32,
    // Without overlapping, a commit is on the disk when its promise resolves.
    overlappingSync: false,
    // lmdb's automatic batches have a promise that cannot be caught, so a full disk would end the process.
    eventTurnBatching: false,
  });
  try {
    const [found, current] = [database.get('formats'), encodeFormats()];
    if (found) checkFormats(decodeFormats(found), folder);
    if (!found || !current.equals(found)) await commit(database, () => void database.put('formats', current));
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

function storeOn(database: Database, folder: string, unlock: () => Promise<void>): Store {
  const preallocator = new Preallocator(databaseIn(folder), () => {
    const { lastPageNumber, pageSize } = database.getStats() as Record<'lastPageNumber' | 'pageSize', number>;
    return (lastPageNumber + 1) * pageSize;
  });
  const change = (bytes: number, changes: () => void): Promise<void> =>
    preallocator.run(bytes, () => commit(database, changes));
  const prefix = keyOf('', 'record');
  // The ids change before the disk does, so that a deleted session is gone even if the disk refuses the deletion.
  const ids = new Set(
    [...database.getKeys({ start: prefix, end: `${prefix}~` })].map((key) => key.slice(prefix.length)),
  );
  return {
    get owned() {
      return ids.size;
    },
    maps: mapStoreOn(database, change, mapFilesIn(path.join(folder, 'maps'))),
    ids: () => Promise.resolve([...ids]),
    has: (id) => Promise.resolve(ids.has(id)),
    count: (claimed) => Promise.resolve(ids.size + [...claimed].filter((id) => !ids.has(id)).length),
    // The lock on the folder already claims every session.
    claim: () => Promise.resolve(),
    owns: () => true,
    release: () => Promise.resolve(),
    read: (id, part) =>
      new Promise((resolve) => resolve(ids.has(id) ? database.getBinary(keyOf(id, part)) : undefined)),
    write(id, { record, checkpoint }) {
      ids.add(id);
      return change(record.length + checkpoint.length, () => {
        void database.put(keyOf(id, 'record'), record);
        void database.put(keyOf(id, 'checkpoint'), checkpoint);
      });
    },
    remove(id) {
      ids.delete(id);
      return change(0, () => {
        void database.remove(keyOf(id, 'record'));
        void database.remove(keyOf(id, 'checkpoint'));
      });
    },
    close: () =>
      preallocator
        .allStarted()
        .then(() => database.close())
        .finally(unlock),
  };
}

/** Opens the store in a folder, which is created if need be. Throws an InputError if the folder cannot be used. */
export async function openLmdbStore(folder: string): Promise<Store> {
  let unlock: (() => Promise<void>) | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    unlock = await lockFolder(folder);
    return storeOn(await openDatabase(folder), folder, unlock);
  } catch (error) {
    await unlock?.();
    if (error instanceof InputError) throw error;
    const fix = 'Give --data-dir a folder on a local disk that this user may write, or restore this one from a backup.';
    throw new InputError('bad_config', 'dataDir', `${folder} cannot be opened (${(error as Error).message})`, fix);
  }
}
