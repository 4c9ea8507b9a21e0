// The interfaces between the fleet and the sockets of robots and subscribers.
import type { ServiceError } from '../../protocol/service-error.js';
import type { Topic } from '../../protocol/sockets.js';
import type { Encoding } from '../../protocol/wire.js';

/** One ingest socket of a robot. */
export interface RobotConnection {
  /** The encoding of the replies to the robot. */
  readonly encoding: Encoding;
  /** The stream's name, if the robot numbers its packets and resends them after a lost connection. */
  readonly stream?: string;
  reply(message: Uint8Array): void;
  /** Stops or resumes reading frames from the socket, as back-pressure. */
  setPaused(isPaused: boolean): void;
  /** Called when the session is gone, or when a newer socket has taken over the stream. */
  close(reason: ServiceError): void;
}

/** An encoded message from a session to its subscribers. */
export interface Publication {
  session: string;
  topic: Topic;
  bytes: Uint8Array;
}

export interface SubscriberConnection {
  deliver(publications: Publication[]): void;
  /** Called when messages would be lost if the subscription went on. */
  close(reason: ServiceError): void;
}

/** Takes the frames of one socket into a session. */
export interface FrameSink {
  push(frame: Buffer, encoding: Encoding): void;
  /**
   * Called when the socket has closed. Frames that were already pushed are still processed.
   * @param isFinal the robot has closed it in the normal way, and so will not resume its stream
   */
  detach(isFinal?: boolean): void;
}

/**
 * Lets one ingest socket into a session. Call both methods in the tick of the WebSocket upgrade, or sockets that arrive
 * together could all pass the limit.
 */
export interface Admission {
  /** Returns the error to refuse the socket with, if the session has too many. */
  refusal(): ServiceError | undefined;
  /** Connects the socket to its session, or closes it if the session has gone in the meantime. */
  attach(robot: RobotConnection): FrameSink;
}
