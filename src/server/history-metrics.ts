import type { FastifyBaseLogger } from 'fastify';
import { Counter, Gauge, type Registry } from 'prom-client';
import type { Archive, HistoryObserver } from '../fleet/history/archive.js';

/** A damaged block is met again by every query that covers it. */
const DAMAGE_LOG_MS = 60_000;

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

export function addHistoryMetrics(registry: Registry, { counts, storedBytes }: Archive): void {
  const named = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `mins_history_${name}`,
    help,
    registers: [registry],
  });
  new Gauge(named('bytes', 'The size of the blocks in the history store.')).set(storedBytes);
  new Counter(named('written_bytes_total', 'History that this server has stored.')).inc(counts.writtenBytes);
  new Counter(named('failures_total', 'Changes that the history store refused.')).inc(counts.failures);
  new Counter(named('damaged_total', 'Times that a query met a damaged block.')).inc(counts.damaged);
  const removed = new Counter({
    ...named('removed_blocks_total', 'Blocks that were given up.'),
    labelNames: ['reason'],
  });
  removed.inc({ reason: 'age' }, counts.expired);
  removed.inc({ reason: 'size' }, counts.evicted);
  removed.inc({ reason: 'unstored' }, counts.dropped);
}
