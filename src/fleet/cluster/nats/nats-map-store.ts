import { JetStreamApiCodes, JetStreamApiError } from '@nats-io/jetstream';
import type { MapObjects, MapStore } from '../../storage/map-store.js';
import type { Buckets } from './buckets.js';
import { asOutage, isConflict, isFull } from './connection.js';
import type { Membership } from './membership.js';

/** Far more than an upload takes, and than the nodes' clocks differ. */
const UPLOAD_MS = 3_600_000;

/** The bucket of objects exists only once a map has been put. */
function ignoreMissingBucket(error: unknown): undefined {
  if (error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound) return undefined;
  throw error;
}

const didWin = (change: Promise<unknown>): Promise<boolean> =>
  change.then(
    () => true,
    (error: Error) => (isConflict(error) ? false : Promise.reject(error)),
  );

/** A cluster's maps: values in a key-value bucket, and objects in an object store of their own. */
export function natsMapStore(membership: Membership): MapStore {
  const request = async <Result>(operation: (buckets: Buckets) => Promise<Result>): Promise<Result> =>
    operation(membership.requireTerm().buckets).catch((error: Error) =>
      Promise.reject(isFull(error) ? error : asOutage(error)),
    );
  const objects: MapObjects = {
    async list() {
      const found = await request(({ mapObjects }) => mapObjects.list('>').catch(ignoreMissingBucket));
      return found?.map(({ name }) => name) ?? [];
    },
    write: (name, bytes) =>
      request(async ({ mapObjects }) => {
        await mapObjects.open();
        await mapObjects.put(name, bytes);
      }),
    async *read(name) {
      for (let from = 1; ;) {
        const chunk = await request(({ mapObjects }) => mapObjects.chunk(name, from).catch(ignoreMissingBucket));
        if (!chunk) return;
        from = chunk.seq + 1;
        yield chunk.data;
      }
    },
    remove: (name) => request(({ mapObjects }) => mapObjects.discard({ name })).catch(() => undefined),
  };
  return {
    objects,
    uploadMs: UPLOAD_MS,
    keys: (prefix) => request(({ maps }) => maps.keys(prefix)),
    async get(key) {
      const found = await request(({ maps }) => maps.kv.get(key));
      return { value: found?.operation === 'PUT' ? found.value : undefined, revision: found?.revision ?? 0 };
    },
    put: (key, value, previousSeq) => request(({ maps }) => didWin(maps.kv.put(key, value, { previousSeq }))),
    delete: (key, revision) => request(({ maps }) => didWin(maps.delete(key, revision))),
  };
}
