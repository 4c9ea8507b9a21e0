import type { RootDatabase } from 'lmdb';
import { KeyedQueue } from '../common/keyed-queue.js';
import type { MapObjects, MapStore } from './map-store.js';

const PREFIX = 'maps/';

/** @param change commits changes of about so many bytes */
export function mapStoreOn(
  database: RootDatabase<Uint8Array, string>,
  change: (bytes: number, changes: () => void) => Promise<void>,
  objects: MapObjects,
): MapStore {
  const queue = new KeyedQueue();
  // Only this process has the folder, so revisions need not outlive it.
  const revisions = new Map<string, number>();
  let newest = 0;
  const revisionOf = (key: string): number => revisions.get(key) ?? (database.doesExist(PREFIX + key) ? -1 : 0);
  const set = (key: string, value: Uint8Array | undefined, revision?: number): Promise<boolean> =>
    queue.run(key, async () => {
      if (revision !== undefined && revision !== revisionOf(key)) return false;
      const found = database.getBinary(PREFIX + key);
      if (value) {
        if (!found?.equals(value)) await change(value.length + 1, () => void database.put(PREFIX + key, value));
        revisions.set(key, ++newest);
      } else {
        if (found) await change(0, () => void database.remove(PREFIX + key));
        revisions.delete(key);
      }
      return true;
    });
  return {
    objects,
    uploadMs: 0,
    keys(prefix) {
      const start = PREFIX + prefix;
      return Promise.resolve([...database.getKeys({ start, end: `${start}~` })].map((key) => key.slice(start.length)));
    },
    get: (key) => queue.run(key, () => ({ value: database.getBinary(PREFIX + key), revision: revisionOf(key) })),
    put: set,
    delete: (key, revision) => set(key, undefined, revision),
  };
}
