import { Counter, Gauge, type Registry } from 'prom-client';
import type { Archive } from '../fleet/history/archive.js';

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
