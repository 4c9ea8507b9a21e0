// Chooses the worker for a new session, by load.
import { ServiceError } from '../../protocol/service-error.js';

export interface SessionLoad {
  readonly load: number;
  /** Whether a robot has ever connected to the session. Until then, the load is only a guess. */
  readonly connected: boolean;
}

export interface LoadRequest {
  /** The load that the new session is expected to have. */
  load: number;
  /** The highest load that one worker may have. */
  maxLoad: number;
}

export const totalLoad = (sessions: SessionLoad[]): number => sessions.reduce((sum, { load }) => sum + load, 0);

/**
 * Returns the load that a worker with these sessions can still take. A session counts for at most half a worker, so
 * that one flood or replay cannot lock all others out.
 */
export function spareCapacity(sessions: SessionLoad[], maxLoad: number): number {
  const loads = sessions.filter(({ connected }) => connected).map(({ load }) => Math.min(load, maxLoad / 2));
  const taken = loads.reduce((sum, load) => sum + load, 0);
  return taken <= maxLoad / 2 ? Infinity : maxLoad - taken;
}

function serverFull(loads: number[], { load, maxLoad }: LoadRequest): ServiceError {
  const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
  return new ServiceError(
    'server_full',
    `the server is full: its least loaded worker is ${percent(Math.min(...loads))} busy, ` +
      `this rig needs about ${percent(load)} more, and the limit is ${percent(maxLoad)}`,
    'Try again later, use another server, or give this one more cores.',
  );
}

/** Returns the index of the least loaded worker with enough capacity. Throws a ServiceError if there is none. */
export function place(workers: SessionLoad[][], request: LoadRequest): number {
  const loads = workers.map(totalLoad);
  const open = [...workers.keys()].filter((index) => request.load <= spareCapacity(workers[index], request.maxLoad));
  if (open.length === 0) throw serverFull(loads, request);
  return open.reduce((best, index) => (loads[index] < loads[best] ? index : best));
}
