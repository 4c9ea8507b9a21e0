import type { FastifyBaseLogger } from 'fastify';
import type { FleetObserver } from '../fleet/peers.js';
import type { Metrics } from './metrics.js';

/** An estimator may fail on every packet, and must not fill the disk. */
const FAILURE_LOG_INTERVAL_MS = 10_000;

/** Sends what happens in the fleet to the metrics and the log. */
export function fleetObserver(metrics: Metrics, log: FastifyBaseLogger): FleetObserver {
  const lastLogged = new Map<string, number>();
  return {
    frameProcessed: (session, latency, processing) => metrics.observeFrame(session, latency, processing),
    sessionRemoved(session) {
      metrics.forget(session);
      lastLogged.delete(session);
    },
    estimatorFailed(session, stack) {
      metrics.estimatorFailures.inc();
      if (performance.now() - (lastLogged.get(session) ?? -Infinity) < FAILURE_LOG_INTERVAL_MS) return;
      lastLogged.set(session, performance.now());
      log.error({ session, stack }, 'an estimator failed');
    },
    workerDied(cause, sessions) {
      metrics.workerDeaths.inc();
      log.error({ err: cause, sessions }, 'a worker died, and its sessions are lost');
    },
  };
}
