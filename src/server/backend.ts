// What stands behind the routes: a fleet on its data folder, or a fleet that is a node of a cluster.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { FastifyBaseLogger } from 'fastify';
import type { Cluster } from '../fleet/cluster/cluster.js';
import { Fleet, type FleetOptions } from '../fleet/fleet.js';
import { Archive, type HistorySettings } from '../fleet/history/archive.js';
import { History } from '../fleet/history/history.js';
import { lmdbHistoryStore } from '../fleet/history/lmdb-history-store.js';
import type { HistoryStore } from '../fleet/history/store.js';
import { RecordingStore, type RecordingStoreOptions } from '../fleet/recording/recording-store.js';
import type { FleetService } from '../fleet/service.js';
import { databaseIn, openLmdbStore } from '../fleet/storage/lmdb-store.js';
import type { Store } from '../fleet/storage/store.js';
import type { ClusterSettings } from '../protocol/server-config.js';
import type { Metrics } from './metrics.js';
import { clusterObserver, fleetObserver, historyObserver, logDamage, logEnding } from './observer.js';

export interface BackendOptions
  extends
    Omit<FleetOptions, 'observer' | 'store' | 'recordingStore' | 'archive'>,
    HistorySettings,
    Omit<RecordingStoreOptions, 'folder' | 'onEnded'>,
    Partial<ClusterSettings> {
  dataDir: string;
}

export interface Backend {
  service: FleetService;
  /** The sessions of this process. */
  fleet: Fleet;
  cluster?: Cluster;
  history: History;
  start(): Promise<void>;
  close(): Promise<void>;
}

async function openSessions(
  options: BackendOptions,
  metrics: Metrics,
  log: FastifyBaseLogger,
): Promise<Omit<Backend, 'history'>> {
  const { dataDir, nats } = options;
  const recordingStore = new RecordingStore({
    ...options,
    folder: path.join(dataDir, 'recordings'),
    onEnded: logEnding(log),
  });
  const fleetOn = (store: Store, historyStore: HistoryStore): Fleet => {
    const archive = new Archive(historyStore, options, historyObserver(log));
    return new Fleet({ ...options, store, recordingStore, archive, observer: fleetObserver(metrics, log) });
  };
  if (nats === undefined) {
    const onDamage = logDamage(metrics, log);
    const store = await openLmdbStore(dataDir, onDamage);
    const fleet = fleetOn(store, lmdbHistoryStore(dataDir, { onDamage }));
    return {
      service: fleet,
      fleet,
      start: () => fleet.start(),
      close: () => fleet.close().finally(() => store.close()),
    };
  }

  // Imported here, so that a single server does not load the NATS client.
  const { Cluster, Membership, natsHistoryStore, NatsStore } = await import('../fleet/cluster/index.js');
  const membership = await Membership.prepare({ ...options, nats });
  // Robots never resend what a checkpoint covers, so the events of those packets must reach the other nodes first.
  const store = new NatsStore(membership, { beforeWrite: (): Promise<void> => cluster.node.flush() });
  const fleet = fleetOn(store, natsHistoryStore(membership, options));
  const observer = clusterObserver(log);
  const cluster = new Cluster({ cluster: options.cluster, membership, store, fleet, observer });
  if (existsSync(databaseIn(dataDir)))
    log.warn(`a node does not read the sessions in ${dataDir}; \`mins migrate\` copies them into the cluster`);
  return { service: cluster, fleet, cluster, start: () => cluster.start(), close: () => cluster.close() };
}

export async function openBackend(options: BackendOptions, metrics: Metrics, log: FastifyBaseLogger): Promise<Backend> {
  const backend = await openSessions(options, metrics, log);
  const archive = backend.fleet.archive as Archive;
  const history = new History(archive, (id, range) => backend.service.historyTail(id, range));
  return {
    ...backend,
    history,
    start: () => backend.start().then(() => archive.start()),
    close: () => history.close().then(() => backend.close()),
  };
}
