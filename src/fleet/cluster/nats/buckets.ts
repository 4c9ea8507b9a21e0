import { jetstream, JetStreamApiError, type StreamConfig } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { Objm, type ObjectStore, setSha256Backend } from '@nats-io/obj';
import type { NatsConnection } from '@nats-io/transport-node';
import {
  type ClusterSettings,
  DEFAULT_CLUSTER,
  DEFAULT_LEASE_SECONDS,
  DEFAULT_NATS_MAX_BYTES,
} from '../../../protocol/server-config.js';
import { withTimeout } from '../../common/timeouts.js';
import { Bucket } from './key-bucket.js';
import { ObjectBucket } from './object-bucket.js';
import { checkStreamConfig } from './stream-config.js';

export const REQUEST_TIMEOUT_MS = 3000;
const SMALLEST_CAP_BYTES = 2 ** 20;

export interface Buckets {
  leases: Bucket;
  sessions: Bucket;
  checkpoints: ObjectBucket;
  maps: Bucket;
  /** It is created when it is first opened, so that a cluster without maps reserves no room for them. */
  mapObjects: ObjectBucket;
  /** The duration of a lease, as set by the node that created the bucket. */
  leaseMs: number;
}

/** Of nodes that create one bucket at the same instant, NATS may refuse the later ones. Their next try finds it there. */
async function createOrOpen<Opened>(create: () => Promise<Opened>): Promise<Opened> {
  try {
    return await create();
  } catch (error) {
    if (error instanceof JetStreamApiError && /subjects overlap|already in use/.test(error.message)) return create();
    throw error;
  }
}

/**
 * A large bucket gets a size cap, because a full JetStream would refuse the leases too. NATS refuses a cap that it has no
 * room for, so smaller caps are tried.
 */
export async function createWithin<Opened>(
  maxBytes: number,
  create: (cap: number) => Promise<Opened>,
): Promise<Opened> {
  try {
    return await createOrOpen(() => create(maxBytes));
  } catch (error) {
    const isTooLarge = error instanceof JetStreamApiError && /insufficient storage/.test(error.message);
    if (!isTooLarge || maxBytes < SMALLEST_CAP_BYTES) throw error;
    return createWithin(Math.floor(maxBytes / 4), create);
  }
}

/** Opens the cluster's buckets, and creates those that are missing. */
export async function openBuckets(connection: NatsConnection, settings: ClusterSettings): Promise<Buckets> {
  const {
    cluster = DEFAULT_CLUSTER,
    natsReplicas: replicas = 1,
    leaseSeconds = DEFAULT_LEASE_SECONDS,
    natsMaxBytes = DEFAULT_NATS_MAX_BYTES,
  } = settings;
  // The default backend hashes in JavaScript, which would block the event loop.
  setSha256Backend('native');
  const client = jetstream(connection, { timeout: REQUEST_TIMEOUT_MS });
  const manager = await client.jetstreamManager();
  const configOf = async (stream: string, expires = false): Promise<StreamConfig> =>
    checkStreamConfig((await manager.streams.info(stream)).config, { expires });
  const open = async (name: string, ttl?: number): Promise<Bucket> => {
    // Direct reads are off, because a replica that lags may answer them.
    const kv = await createOrOpen(() =>
      new Kvm(client).create(name, { history: 1, replicas, ttl, allow_direct: false }),
    );
    const bucket = new Bucket(kv, await configOf(`KV_${name}`, ttl !== undefined), manager);
    if (ttl === undefined) await withTimeout(REQUEST_TIMEOUT_MS, bucket.sweep()).catch(() => undefined);
    return bucket;
  };
  const leases = await open(`${cluster}-leases`, 1000 * leaseSeconds);
  const maxPayload = connection.info?.max_payload ?? Infinity;
  const objectsIn = (bucket: string): ObjectBucket => {
    const open = async (): Promise<ObjectStore> => {
      const store = await createWithin(natsMaxBytes, (max_bytes) =>
        new Objm(client).create(bucket, { replicas, max_bytes }),
      );
      await configOf(`OBJ_${bucket}`);
      return store;
    };
    return new ObjectBucket({ bucket, open, client, manager, maxPayload });
  };
  const checkpoints = objectsIn(`${cluster}-checkpoints`);
  await checkpoints.open();
  return {
    leases,
    sessions: await open(`${cluster}-sessions`),
    checkpoints,
    maps: await open(`${cluster}-maps`),
    mapObjects: objectsIn(`${cluster}-map-files`),
    leaseMs: (await leases.kv.status()).ttl,
  };
}
