// The calls that a node serves on its own sessions and recordings, for its peers and for itself.
import { buffer } from 'node:stream/consumers';
import type { RecordingRequest, RecordingState } from '../../protocol/recordings.js';
import type { PutResult, SessionState } from '../../protocol/rest.js';
import type { Rig } from '../../protocol/rig.js';
import { SessionMovedError } from '../common/errors.js';
import type { Fleet } from '../fleet.js';
import type { TailSource } from '../history/history.js';
import type { SessionCalls } from '../messages/types.js';
import type { RpcClient } from './rpc-channel.js';

/** The names are sent between nodes. Later releases only add calls, so that nodes can be upgraded one by one. */
export interface RpcHandlers {
  ping(): void;
  state(id: string): Promise<SessionState>;
  /** Returns the states of this node's active sessions. */
  states(only?: string[]): Promise<SessionState[]>;
  put(id: string, rig: Rig): Promise<PutResult['result']>;
  delete(id: string): Promise<string | undefined>;
  call(id: string, method: keyof SessionCalls, argument: unknown): Promise<unknown>;
  change(id: string, method: keyof SessionCalls, argument: unknown): Promise<unknown>;
  /**
   * Admits a robot's socket that is on the calling node. If the session has no other socket, and its load is at most
   * the caller's `spareCapacity`, this node gives the session up instead and rejects with SessionMovedError. The
   * robot's packets then need not cross the network twice.
   */
  admit(id: string, stream: string | undefined, spareCapacity: number): Promise<void>;
  startRecording(id: string, request: RecordingRequest): Promise<RecordingState>;
  recordings(id?: string): Promise<RecordingState[]>;
  stopRecording(id: string, name: string): Promise<RecordingState>;
  deleteRecording(id: string, name: string): Promise<void>;
  recordingSize(id: string, name: string): Promise<number>;
  readRecording(id: string, name: string, start: number, end: number): Promise<Uint8Array>;
  confirmMapUse(id: string, map: string): Promise<boolean>;
  /** Resolves when this node's sessions have the map as it is stored now. */
  mapChanged(name: string): Promise<void>;
  historyTail: TailSource;
}

/** Calls the handlers of a node, which may be a peer or this node itself. */
export type NodeClient = Pick<RpcClient<RpcHandlers>, 'request'>;

/** Gives a session up so that the calling node can take it. Resolves with whether that was done. */
async function handOver(
  { activeSessions }: Fleet,
  id: string,
  stream: string | undefined,
  spareCapacity: number,
): Promise<boolean> {
  const session = activeSessions.get(id);
  if (!session || session.load > spareCapacity || session.expectsSocket || session.recorder.isRunning) return false;
  if (stream !== undefined && session.sockets === 1) session.closeStream(stream);
  return activeSessions.deactivate(session, new SessionMovedError());
}

/** @param checkServing throws if the node may not act on sessions now */
export function rpcHandlers(fleet: Fleet, checkServing: () => void): RpcHandlers {
  const { recordings } = fleet;
  async function asOwner<Result>(work: () => Promise<Result>): Promise<Result> {
    checkServing();
    return work().catch((error: unknown) => {
      checkServing();
      throw error;
    });
  }
  return {
    ping: () => undefined,
    state: (id) => asOwner(() => fleet.state(id)),
    states: (only) => fleet.states({ idle: false, only }),
    put: (id, rig) => asOwner(() => fleet.put(id, rig)),
    delete: (id) => asOwner(() => fleet.delete(id)),
    call: (id, method, argument) => asOwner(() => fleet.call(id, method, argument as never)),
    change: (id, method, argument) => asOwner(() => fleet.change(id, method, argument as never)),
    admit: (id, stream, spareCapacity) =>
      asOwner(async () => {
        if (await handOver(fleet, id, stream, spareCapacity)) throw new SessionMovedError();
        const refusal = (await fleet.admission(id, stream)).refusal();
        if (refusal) throw refusal;
      }),
    startRecording: (id, request) => asOwner(() => recordings.start(id, request)),
    recordings: (id) => recordings.list(id),
    stopRecording: (id, name) => recordings.stop(id, name),
    deleteRecording: (id, name) => recordings.delete(id, name),
    recordingSize: (id, name) => recordings.sizeOf(id, name),
    readRecording: async (id, name, start, end) => buffer(await recordings.read(id, name, start, end)),
    confirmMapUse: (id, map) => asOwner(() => fleet.confirmUse(id, map)),
    historyTail: (id, range) => asOwner(() => fleet.historyTail(id, range)),
    mapChanged: (name) => fleet.maps.loaded.reload(name),
  };
}

export const localClient = (handlers: RpcHandlers): NodeClient => ({
  request: async (name, ...args) => (await (handlers[name] as (...args: unknown[]) => unknown)(...args)) as never,
});
