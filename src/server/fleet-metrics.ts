// The metrics that are read off the workers and the subscriptions at each scrape.
import { Counter, Gauge, Registry } from 'prom-client';
import type { Cluster } from '../fleet/cluster/cluster.js';
import { withTimeout } from '../fleet/common/timeouts.js';
import type { Fleet } from '../fleet/fleet.js';
import { addHistoryMetrics } from './history-metrics.js';

const STORE_TIMEOUT_MS = 500;

/** A registry of its own for each scrape, so that no series outlives its worker. */
export async function fleetRegistry(fleet: Fleet, cluster?: Cluster): Promise<Registry> {
  const registry = new Registry();
  const metric = (name: string, help: string, labelNames: string[] = []): Counter | Gauge => {
    const options = { name: `mins_${name}`, help, labelNames, registers: [registry] };
    return name.endsWith('_total') ? new Counter(options) : new Gauge(options);
  };
  const workers = fleet.activeSessions.pool.loads();
  const ofWorkers = (name: string, help: string, field: keyof (typeof workers)[number]): void => {
    const family = metric(`worker_${name}`, help, ['worker']);
    workers.forEach((figures, worker) => family.inc({ worker }, figures[field]));
  };
  ofWorkers('load', 'Seconds of work a second that its sessions need at real-time pace.', 'load');
  ofWorkers('busy_seconds_total', 'Time spent working.', 'busySeconds');
  ofWorkers('sessions', 'Sessions on the worker.', 'sessions');

  const { traffic } = fleet.subscriptions;
  metric('workers', 'Running worker threads.').inc(workers.length);
  metric('sessions_unsaved', 'Sessions whose last checkpoint could not be stored.').inc(
    fleet.activeSessions.checkpointStore.failures.size,
  );
  metric('subscribers', 'Open stream sockets.').inc((cluster ?? fleet).subscriptions.size);
  metric('messages_encoded_total', 'Messages encoded for subscribers.').inc(traffic.encoded);
  metric('messages_delivered_total', 'Copies of them handed to subscribers.').inc(traffic.delivered);

  const total = (sizes: number[]): number => sizes.reduce((sum, size) => sum + size, 0);
  const { sizes } = fleet.maps.loaded;
  metric('maps_loaded', 'Built maps in memory.').inc(sizes.length);
  metric('maps_loaded_bytes', 'The memory of those.').inc(total(sizes));
  // A scrape matters most when the store does not answer.
  const stored = await withTimeout(STORE_TIMEOUT_MS, fleet.maps.storedSizes()).catch(() => undefined);
  if (stored) {
    metric('maps', 'Stored maps.').inc(stored.length);
    metric('maps_stored_bytes', 'The size of their files.').inc(total(stored));
  }
  if (fleet.archive?.isOn) addHistoryMetrics(registry, fleet.archive);
  if (!cluster) return registry;

  const { peers, leasesLost } = cluster.node;
  const relayed = peers.reduce((sum, { ingestRelay }) => sum + ingestRelay.size, 0);
  metric('cluster_connected', 'Whether this node has its lease and reaches NATS.').inc(Number(cluster.isConnected));
  metric('cluster_nodes', 'Nodes that this one knows of, itself included.').inc(peers.length + 1);
  metric('cluster_leases_lost_total', 'Times that this node has had to give up its sessions.').inc(leasesLost);
  metric('cluster_relayed_sockets', 'Ingest sockets here whose sessions are on other nodes.').inc(relayed);
  return registry;
}
