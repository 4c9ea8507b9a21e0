import type { LimitName } from '../../protocol/limit-names.js';
import type { EstimatorEvent } from '../../protocol/messages.js';

/** Is told what happens in the fleet, for the log and the metrics. */
export interface FleetObserver {
  /** `latency` is the seconds from the frame's arrival until its results were sent, `processing` the worker's part. */
  frameProcessed(session: string, latency: number, processing: number): void;
  packetOverLimit(limit: LimitName): void;
  estimatorEvent(session: string, event: EstimatorEvent): void;
  /** Called when a session leaves memory, whether or not it stays in the store. */
  sessionRemoved(session: string): void;
  estimatorFailed(session: string, stack: string): void;
  /** @param culprit the session that the worker was busy with */
  workerDied(cause: Error, sessions: string[], culprit?: string): void;
  saved(session: string, cost: { bytes: number; seconds: number }, hadFailed: boolean): void;
  saveFailed(session: string, cause: Error, hadFailed: boolean): void;
  damaged(session: string, part: 'record' | 'checkpoint', cause: Error): void;
  mapLoaded(name: string, load: { hash: string; seconds: number }): void;
  mapUnusable(name: string, cause: Error): void;
}
