// What the fleet needs of the world around it.
import type { EstimatorEvent } from '../protocol/messages.js';
import type { ServiceError } from '../protocol/service-error.js';
import type { Topic } from '../protocol/sockets.js';
import type { Encoding } from '../protocol/wire.js';

/** One socket of a robot. */
export interface RobotPeer {
  /** Of its replies. */
  readonly encoding: Encoding;
  reply(message: Uint8Array): void;
  /** Stops or resumes the reading of frames. */
  hold(held: boolean): void;
  /** The session is gone. */
  close(reason: ServiceError): void;
}

export interface Publication {
  session: string;
  topic: Topic;
  bytes: Uint8Array;
}

export interface SubscriberPeer {
  deliver(publications: Publication[]): void;
}

export interface FleetObserver {
  /** @param latency seconds from the frame's arrival until its results were sent */
  frameProcessed(session: string, latency: number, processing: number): void;
  announced(session: string, event: EstimatorEvent): void;
  sessionRemoved(session: string): void;
  estimatorFailed(session: string, stack: string): void;
  workerDied(cause: Error, sessions: string[]): void;
}
