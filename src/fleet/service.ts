// The sessions as the routes see them: those of one server, or those of a whole cluster.
import type { Readable } from 'node:stream';
import type { RecordingRequest, RecordingState } from '../protocol/recordings.js';
import type { PutResult, SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import type { ServiceError } from '../protocol/service-error.js';
import type { StreamQuery } from '../protocol/sockets.js';
import type { Encoding } from '../protocol/wire.js';
import type { SessionCalls } from './commands.js';
import type { RobotPeer, SubscriberPeer } from './peers.js';

export type SessionCall = <Method extends keyof SessionCalls>(
  id: string,
  method: Method,
  ...argument: Parameters<SessionCalls[Method]>
) => Promise<ReturnType<SessionCalls[Method]>>;

export interface StateFilter {
  /** Whether idle sessions are included, as they are by default. */
  idle?: boolean;
  /** Patterns of ids. */
  only?: string[];
}

/** One socket's way into a session. */
export interface Inlet {
  push(frame: Buffer, encoding: Encoding): void;
  /** Frames that were pushed are still processed. */
  detach(): void;
}

/** For a socket that is about to open. Both are for the tick of its upgrade, so that sockets that come together cannot all pass. */
export interface Entrance {
  refusal(): ServiceError | undefined;
  /** Closes the socket if the session has gone meanwhile. */
  attach(robot: RobotPeer): Inlet;
}

export interface SubscriptionService {
  /** Of this server's own subscribers. */
  readonly size: number;
  /** Returns the function that ends the subscription. */
  add(query: StreamQuery, peer: SubscriberPeer): () => void;
  /** Once this resolves, the subscriptions so far cover every packet that is sent. */
  settled(): Promise<void>;
}

export interface RecordingService {
  /** Of one session, or of all. */
  list(id?: string): Promise<RecordingState[]>;
  start(id: string, request: RecordingRequest): Promise<RecordingState>;
  stop(id: string, name: string): Promise<RecordingState>;
  delete(id: string, name: string): Promise<void>;
  /** As far as it goes. */
  download(id: string, name: string): Promise<{ bytes: number; content: Readable }>;
}

/** Whatever names a session rejects with a ServiceError if there is none. */
export interface FleetService {
  readonly subscriptions: SubscriptionService;
  readonly recordings: RecordingService;
  ready(): Promise<void>;
  /** An idle session stays out of memory. */
  state(id: string): Promise<SessionState>;
  /** In the order of the ids. A session that fails or ends meanwhile is left out. */
  states(filter?: StateFilter): Promise<SessionState[]>;
  put(id: string, rig: Rig): Promise<PutResult['result']>;
  delete(id: string): Promise<void>;
  call: SessionCall;
  /** A call whose effect is stored before it is answered. */
  change: SessionCall;
  entrance(id: string, stream?: string): Promise<Entrance>;
}
