// A cluster's history is a key-value bucket. Each block is under `blocks.<session>.<name>`, and `ids.<session>` marks each
// session that has had one, so that the sessions can be listed without all their blocks.
import {
  jetstream,
  JetStreamApiCodes,
  JetStreamApiError,
  type JetStreamManager,
  type StoredMsg,
} from '@nats-io/jetstream';
import { type KV, Kvm } from '@nats-io/kv';
import { DEFAULT_HISTORY_BYTES } from '../../../protocol/history.js';
import { type ClusterSettings, DEFAULT_CLUSTER } from '../../../protocol/server-config.js';
import type { HistorySettings } from '../../history/archive.js';
import type { HistoryStore } from '../../history/store.js';
import { createWithin, REQUEST_TIMEOUT_MS } from './buckets.js';
import type { LeaseTerm, Membership } from './membership.js';

/** The bucket's cap is this many times the size bound, for its subjects and for what is written between two sweeps. */
const HEADROOM = 1.25;
const REQUESTS_AT_ONCE = 32;

interface Connected {
  term: LeaseTerm;
  manager: JetStreamManager;
  kvm: Kvm;
  created?: KV;
}

/** Resolves with `fallback` if the bucket does not exist yet, since only a write creates it. */
function orIfMissing<Result>(work: Promise<Result>, fallback: Result): Promise<Result> {
  return work.catch((error: unknown) => {
    if (error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound) return fallback;
    throw error;
  });
}

async function forEach<Item>(items: Item[], request: (item: Item) => Promise<unknown>): Promise<void> {
  for (let first = 0; first < items.length; first += REQUESTS_AT_ONCE)
    await Promise.all(items.slice(first, first + REQUESTS_AT_ONCE).map(request));
}

export function natsHistoryStore(
  membership: Membership,
  settings: Partial<ClusterSettings> & HistorySettings,
): HistoryStore {
  const { cluster = DEFAULT_CLUSTER, natsReplicas: replicas = 1, historyBytes = DEFAULT_HISTORY_BYTES } = settings;
  const bucket = `${cluster}-history`;
  const [stream, prefix] = [`KV_${bucket}`, `$KV.${bucket}.`];
  let connected: Connected | undefined;

  async function connect(): Promise<Connected> {
    const term = membership.requireTerm();
    if (connected?.term === term) return connected;
    const client = jetstream(term.connection, { timeout: REQUEST_TIMEOUT_MS });
    return (connected = { term, manager: await client.jetstreamManager(false), kvm: new Kvm(client) });
  }

  async function keys(start: string): Promise<string[]> {
    const { streams } = (await connect()).manager;
    const info = await orIfMissing(streams.info(stream, { subjects_filter: `${prefix}${start}>` }), undefined);
    return Object.keys(info?.state.subjects ?? {}).map((subject) => subject.slice(prefix.length + start.length));
  }

  /** A direct read is far cheaper, and a block never changes. But a replica that lags may lack the block. */
  async function messageOf(key: string): Promise<StoredMsg | null> {
    const { streams, direct } = (await connect()).manager;
    const query = { last_by_subj: prefix + key };
    const found = await direct.getMessage(stream, query).catch(() => null);
    return found ?? orIfMissing(streams.getMessage(stream, query), null);
  }

  /**
   * NATS 2.9.10 keeps counting purged bytes as used, and would in the end refuse every write of the cluster. So a key is
   * purged only if its message cannot be deleted, as in a bucket that NATS's own tools have made.
   */
  async function removeKey(key: string): Promise<void> {
    const { streams } = (await connect()).manager;
    const message = await messageOf(key);
    if (!message) return;
    await streams
      .deleteMessage(stream, message.seq, false)
      .catch(() => orIfMissing(streams.purge(stream, { filter: prefix + key }), null));
  }

  const list = (id: string): Promise<string[]> => keys(`blocks.${id}.`);

  return {
    sessions: () => keys('ids.'),
    list,
    read: async (id, name) => (await messageOf(`blocks.${id}.${name}`))?.data,
    async write(id, blocks) {
      const own = await connect();
      const create = (max_bytes: number): Promise<KV> =>
        own.kvm.create(bucket, { history: 1, replicas, max_bytes, allow_direct: true });
      const kv = (own.created ??= await createWithin(Math.ceil(HEADROOM * historyBytes), create));
      try {
        await kv.put(`ids.${id}`, '');
        for (const part of [blocks.slice(0, -1), blocks.slice(-1)])
          await forEach(part, ({ name, bytes }) => kv.put(`blocks.${id}.${name}`, bytes));
      } catch (error) {
        // The bucket may have been deleted.
        own.created = undefined;
        throw error;
      }
    },
    async remove(id, names) {
      await forEach(names ?? (await list(id)), (name) => removeKey(`blocks.${id}.${name}`));
      // Another node may have begun a new session of this id meanwhile.
      if (!names && (await list(id)).length === 0) await removeKey(`ids.${id}`);
    },
    async capacity() {
      const cap = (await orIfMissing((await connect()).manager.streams.info(stream), undefined))?.config.max_bytes ?? 0;
      return cap > 0 ? cap / HEADROOM : Infinity;
    },
    close: () => Promise.resolve(),
  };
}
