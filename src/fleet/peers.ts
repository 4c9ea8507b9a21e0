// What the fleet needs of the world around it.
import type { LimitName } from '../protocol/limits.js';
import type { EstimatorEvent } from '../protocol/messages.js';
import type { ServiceError } from '../protocol/service-error.js';
import type { Topic } from '../protocol/sockets.js';
import type { Encoding } from '../protocol/wire.js';

/** One socket of a robot. */
export interface RobotPeer {
  /** Of its replies. */
  readonly encoding: Encoding;
  /** Its name, if the robot numbers its packets and sends them again after a loss. */
  readonly stream?: string;
  reply(message: Uint8Array): void;
  /** Stops or resumes the reading of frames. */
  hold(held: boolean): void;
  /** The session is gone, or has another socket for this stream. */
  close(reason: ServiceError): void;
}

export interface Publication {
  session: string;
  topic: Topic;
  bytes: Uint8Array;
}

export interface SubscriberPeer {
  deliver(publications: Publication[]): void;
  /** Messages would go missing from here on. */
  close(reason: ServiceError): void;
}

export interface FleetObserver {
  /** @param latency seconds from the frame's arrival until its results were sent */
  frameProcessed(session: string, latency: number, processing: number): void;
  packetOverLimit(limit: LimitName): void;
  announced(session: string, event: EstimatorEvent): void;
  /** From memory. */
  sessionRemoved(session: string): void;
  estimatorFailed(session: string, stack: string): void;
  /** @param culprit the session that it was busy with */
  workerDied(cause: Error, sessions: string[], culprit?: string): void;
  saved(session: string, cost: { bytes: number; seconds: number }, hadFailed: boolean): void;
  saveFailed(session: string, cause: Error, hadFailed: boolean): void;
  damaged(session: string, part: 'record' | 'checkpoint', cause: Error): void;
}
