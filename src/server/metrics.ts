import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Cluster } from '../fleet/cluster/cluster.js';
import type { Fleet } from '../fleet/fleet.js';
import { fleetRegistry } from './fleet-metrics.js';
import { FrameHistogram } from './frame-histogram.js';
import { sessionMetrics } from './session-metrics.js';

const BUCKETS = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1];

let processRegistry: Registry | undefined;

/** Node's own metrics. Their collectors cannot be stopped, so all servers of a process share them. */
function processMetrics(): Registry {
  if (processRegistry) return processRegistry;
  processRegistry = new Registry();
  collectDefaultMetrics({ register: processRegistry, eventLoopMonitoringPrecision: 100 });
  // These gauges are named like counters, which promtool refuses.
  for (const kind of ['handles', 'requests', 'resources']) {
    processRegistry.removeSingleMetric(`nodejs_active_${kind}_total`);
  }
  return processRegistry;
}

export class Metrics {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  readonly #process = processMetrics();
  readonly #registry = new Registry();
  readonly #latency = this.#histogram('latency', "From a frame's arrival until its results are sent.");
  readonly #processing = this.#histogram('processing', "A worker's time on one frame.");
  readonly #sessions = new Gauge(this.#named('sessions', 'Sessions, idle ones included.'));
  readonly #idle = new Gauge(this.#named('sessions_idle', 'Sessions that are stored and out of memory.'));
  readonly accessRefusals = new Counter({
    ...this.#named('access_refusals_total', 'Requests that were answered 401 or 403.'),
    labelNames: ['code'],
  });
  readonly estimatorFailures = new Counter(this.#named('estimator_failures_total', 'Exceptions in an estimator.'));
  readonly diagnoses = new Counter({
    ...this.#named('diagnoses_total', 'Diagnoses that were raised.'),
    labelNames: ['code'],
  });
  readonly refusals = new Counter(this.#named('sessions_refused_total', 'New sessions refused by a full server.'));
  readonly limitRefusals = new Counter({
    ...this.#named('limit_refusals_total', 'Packets, requests and connections that were over a limit.'),
    labelNames: ['limit'],
  });
  readonly workerDeaths = new Counter(this.#named('worker_deaths_total', 'Worker threads that died or hung.'));
  readonly checkpoints = new Histogram({
    ...this.#named('checkpoint_seconds', 'Time to store a checkpoint.'),
    buckets: BUCKETS,
  });
  readonly checkpointBytes = new Counter(this.#named('checkpoint_bytes_total', 'Size of the checkpoints stored.'));
  readonly storageFailures = new Counter(this.#named('storage_failures_total', 'Writes that the store refused.'));
  readonly damaged = new Counter(
    this.#named('storage_damaged_total', 'Times that a record, a checkpoint or a map could not be used.'),
  );
  readonly mapChanges = new Counter({
    ...this.#named('map_changes_total', 'Maps that were created, replaced or deleted through this server.'),
    labelNames: ['result'],
  });
  readonly mapLoads = new Histogram({
    ...this.#named('map_load_seconds', 'Time to read a stored map and build it.'),
    buckets: [0.25, 1, 2.5, 5, 10, 25, 60],
  });

  observeFrame(session: string, latency: number, processing: number): void {
    this.#latency.observe(session, latency);
    this.#processing.observe(session, processing);
  }

  forget(session: string): void {
    this.#latency.forget(session);
    this.#processing.forget(session);
  }

  async *render(fleet: Fleet, cluster?: Cluster): AsyncGenerator<string> {
    const states = await fleet.states({ idle: false });
    this.#sessions.set(fleet.size);
    this.#idle.set(Math.max(fleet.size - states.length, 0));
    yield await Registry.merge([this.#registry, await fleetRegistry(fleet, cluster), this.#process]).metrics();
    yield* this.#latency.render();
    yield* this.#processing.render();
    yield* sessionMetrics(states);
  }

  #named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `mins_${name}`, help, registers: [this.#registry] };
  }

  #histogram(name: string, help: string): FrameHistogram {
    return new FrameHistogram(`mins_frame_${name}_seconds`, help, BUCKETS);
  }
}
