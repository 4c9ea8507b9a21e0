// Which worker takes a new session, if any.
import { ServiceError } from '../protocol/service-error.js';

export interface Tenant {
  readonly load: number;
  /** Whether a robot has ever connected. Until then the load is only a guess. */
  readonly connected: boolean;
}

export interface Demand {
  /** Expected of the new session. */
  load: number;
  /** Of one worker. */
  maxLoad: number;
}

export const totalLoad = (tenants: Tenant[]): number => tenants.reduce((sum, { load }) => sum + load, 0);

/** No session counts for more than half a worker, so that one flood or replay cannot lock everyone else out. */
export function roomBeside(tenants: Tenant[], maxLoad: number): number {
  const loads = tenants.filter(({ connected }) => connected).map(({ load }) => Math.min(load, maxLoad / 2));
  const taken = loads.reduce((sum, load) => sum + load, 0);
  return taken <= maxLoad / 2 ? Infinity : maxLoad - taken;
}

function serverFull(loads: number[], { load, maxLoad }: Demand): ServiceError {
  const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
  return new ServiceError(
    'server_full',
    `the server is full: its least loaded worker is ${percent(Math.min(...loads))} busy, ` +
      `this rig needs about ${percent(load)} more, and the limit is ${percent(maxLoad)}`,
    'Try again later, use another server, or give this one more cores.',
  );
}

/** The index of the least loaded worker that has room. Throws a ServiceError if none has. */
export function place(workers: Tenant[][], demand: Demand): number {
  const loads = workers.map(totalLoad);
  const open = [...workers.keys()].filter((index) => demand.load <= roomBeside(workers[index], demand.maxLoad));
  if (open.length === 0) throw serverFull(loads, demand);
  return open.reduce((best, index) => (loads[index] < loads[best] ? index : best));
}
