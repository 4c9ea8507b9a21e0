import { KeyedQueue } from '../common/keyed-queue.js';
import { MAPS_PREFIX as PREFIX } from './lmdb-entries.js';
import type { LmdbFile } from './lmdb/open.js';
import type { MapObjects, MapStore } from './map-store.js';

export function mapStoreOn(file: LmdbFile, objects: MapObjects): MapStore {
  const queue = new KeyedQueue();
  // Only this process has the folder, so revisions need not outlive it.
  const revisions = new Map<string, number>();
  let newest = 0;
  const revisionOf = (key: string): number => revisions.get(key) ?? (file.database.doesExist(PREFIX + key) ? -1 : 0);
  const set = (key: string, value: Uint8Array | undefined, revision?: number): Promise<boolean> =>
    queue.run(key, async () => {
      if (revision !== undefined && revision !== revisionOf(key)) return false;
      const found = file.database.getBinary(PREFIX + key);
      if (value) {
        if (!found?.equals(value))
          await file.change(value.length + 1, () => void file.database.put(PREFIX + key, value));
        revisions.set(key, ++newest);
      } else {
        if (found) await file.change(0, () => void file.database.remove(PREFIX + key));
        revisions.delete(key);
      }
      return true;
    });
  return {
    objects,
    uploadMs: 0,
    keys(prefix) {
      const start = PREFIX + prefix;
      return Promise.resolve(
        [...file.database.getKeys({ start, end: `${start}~` })].map((key) => key.slice(start.length)),
      );
    },
    get: (key) => queue.run(key, () => ({ value: file.database.getBinary(PREFIX + key), revision: revisionOf(key) })),
    put: set,
    delete: (key, revision) => set(key, undefined, revision),
  };
}
