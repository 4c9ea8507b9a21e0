import type { FastifyBaseLogger } from 'fastify';
import { connectionFixFor } from '../fleet/cluster/nats/connection-fixes.js';
import type { ClusterObserver } from '../fleet/cluster/node.js';
import type { FleetObserver } from '../fleet/common/observer.js';
import type { HistoryObserver } from '../fleet/history/archive.js';
import type { RecordingState } from '../protocol/recordings.js';
import type { Metrics } from './metrics.js';

/** A session may fail or change its mind on every packet, and must not fill the disk. */
const LOG_BUDGET = { lines: 20, milliseconds: 10_000 };
/** A damaged block is met again by every query that covers it. */
const DAMAGE_LOG_MS = 60_000;

/** A recording that ends before its session does, and unasked, is worth a warning. */
export const logEnding =
  (log: FastifyBaseLogger) =>
  ({ session, name, endedBy = 'stopped', message }: RecordingState): void => {
    const level = ['stopped', 'deleted', 'idle', 'shutdown'].includes(endedBy) ? 'info' : 'warn';
    log[level]({ session, recording: name, endedBy }, `a recording has ended. ${message}`);
  };

/** For a file of the data folder that was found damaged. */
export const logDamage =
  (metrics: Metrics, log: FastifyBaseLogger) =>
  (message: string): void => {
    metrics.damaged.inc();
    log.error(message);
  };

export function historyObserver(log: FastifyBaseLogger): HistoryObserver {
  let loggedAt = -Infinity;
  return {
    failing: (cause) =>
      cause
        ? log.error(
            { cause: cause.message },
            'the history store fails, so history will have gaps; localization goes on',
          )
        : log.warn('history is being stored again'),
    damaged(session) {
      if (performance.now() - loggedAt < DAMAGE_LOG_MS) return;
      loggedAt = performance.now();
      log.error({ session }, "a part of a session's history is damaged, and is left out of the answers");
    },
  };
}

export const clusterObserver = (log: FastifyBaseLogger): ClusterObserver => ({
  cutOff: (cause) =>
    cause
      ? log.error({ cause }, `this node cannot reach the cluster, and keeps trying. ${connectionFixFor(cause)}`)
      : log.warn('this node is in the cluster again'),
  leaseLost: (cause, sessions) => log.error({ cause, sessions }, 'this node has given up its sessions'),
  fault: (error) => log.error({ err: error }, "another node's request failed"),
});

/** Sends what happens in the fleet to the metrics and the log. */
export function fleetObserver(metrics: Metrics, log: FastifyBaseLogger): FleetObserver {
  const budgets = new Map<string, { since: number; spent: number }>();
  function mayLog(session: string, lines = 1): boolean {
    const now = performance.now();
    let budget = budgets.get(session);
    if (!budget || now - budget.since > LOG_BUDGET.milliseconds)
      budgets.set(session, (budget = { since: now, spent: 0 }));
    const left = LOG_BUDGET.lines - budget.spent;
    budget.spent += lines;
    if (left === 0) log.warn({ session }, 'too much to log for now; the events topic has it all');
    return left > 0;
  }
  return {
    frameProcessed: (session, latency, processing) => metrics.observeFrame(session, latency, processing),
    packetOverLimit: (limit) => metrics.limitRefusals.inc({ limit }),
    estimatorEvent(session, { message, ...event }) {
      if (event.code === 'diagnosed' && event.diagnosis && !event.revised)
        metrics.diagnoses.inc({ code: event.diagnosis.code });
      const level = ['diagnosed', 'reset', 'recovered'].includes(event.code) ? 'warn' : 'info';
      if ((level === 'warn' || ['info', 'debug'].includes(log.level)) && mayLog(session))
        log[level]({ session, ...event }, message);
    },
    sessionRemoved(session) {
      metrics.forget(session);
      budgets.delete(session);
    },
    estimatorFailed(session, stack) {
      metrics.estimatorFailures.inc();
      if (mayLog(session, LOG_BUDGET.lines / 2)) log.error({ session, stack }, 'an estimator failed');
    },
    workerDied(cause, sessions, culprit) {
      metrics.workerDeaths.inc();
      log.error({ err: cause, sessions, culprit }, 'a worker died, and its sessions go on from their checkpoints');
    },
    saved(session, { bytes, seconds }, hadFailed) {
      metrics.checkpoints.observe(seconds);
      metrics.checkpointBytes.inc(bytes);
      if (hadFailed) log.warn({ session }, 'checkpoints are being stored again');
    },
    saveFailed(session, { message }, hadFailed) {
      metrics.storageFailures.inc();
      if (!hadFailed)
        log.error(
          { session, cause: message },
          'the store refuses writes, so a crash would lose data; is its disk full?',
        );
    },
    mapLoaded(map, { hash, seconds }) {
      metrics.mapLoads.observe(seconds);
      log.info({ map, hash, seconds }, 'map loaded');
    },
    mapUnusable(map, { message }) {
      metrics.damaged.inc();
      log.error(
        { map, cause: message },
        'a stored map cannot be used, and its sessions go on without it: PUT it again',
      );
    },
    damaged(session, part, { message }) {
      metrics.damaged.inc();
      const outcome = part === 'record' ? 'PUT its rig again' : 'it starts again from its rig and calibration';
      if (mayLog(session))
        log.error({ session, cause: message }, `a session's stored ${part} cannot be used: ${outcome}`);
    },
  };
}
