// The interface through which the routes use sessions, whether those of one server or of a whole cluster.
import type { PutResult, SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import type { Admission } from './common/connections.js';
import type { TailSource } from './history/history.js';
import type { MapService } from './maps/maps.js';
import type { SessionCalls } from './messages/types.js';
import type { SubscriptionService } from './pool/subscriptions.js';
import type { RecordingService } from './recording/recordings.js';

export type SessionCall = <Method extends keyof SessionCalls>(
  id: string,
  method: Method,
  ...argument: Parameters<SessionCalls[Method]>
) => Promise<ReturnType<SessionCalls[Method]>>;

export interface StateFilter {
  /** Whether idle sessions are included, as they are by default. */
  idle?: boolean;
  /** Patterns that select sessions by id. */
  only?: string[];
}

/**
 * A method that takes a session's id rejects with a ServiceError if there is no such session. Only `put` creates one.
 */
export interface FleetService {
  readonly subscriptions: SubscriptionService;
  readonly recordings: RecordingService;
  readonly maps: MapService;
  ready(): Promise<void>;
  /** Reading the state does not activate an idle session. */
  state(id: string): Promise<SessionState>;
  /** Returns the states sorted by id. A session that fails or ends during the call is left out. */
  states(filter?: StateFilter): Promise<SessionState[]>;
  historyTail: TailSource;
  put(id: string, rig: Rig): Promise<PutResult['result']>;
  /** Resolves with the reason, if the session is gone but the store refused to note that. */
  delete(id: string): Promise<string | undefined>;
  call: SessionCall;
  /** Like `call`, but saves the session before it resolves. */
  change: SessionCall;
  admission(id: string, stream?: string): Promise<Admission>;
}
