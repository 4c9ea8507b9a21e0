// What a node does with its own sessions and recordings for any node, itself included.
import { buffer } from 'node:stream/consumers';
import type { RecordingRequest, RecordingState } from '../../protocol/recordings.js';
import type { PutResult, SessionState } from '../../protocol/rest.js';
import type { Rig } from '../../protocol/rig.js';
import type { SessionCalls } from '../commands.js';
import type { Fleet } from '../fleet.js';
import { Moved } from '../refusal.js';
import type { Remote } from './line.js';

/** Later releases only add to these, so that nodes can be upgraded one by one. */
export interface DeskCalls {
  ping(): void;
  state(id: string): Promise<SessionState>;
  /** Of the sessions in memory. */
  states(only?: string[]): Promise<SessionState[]>;
  put(id: string, rig: Rig): Promise<PutResult['result']>;
  delete(id: string): Promise<void>;
  call(id: string, method: keyof SessionCalls, argument: unknown): Promise<unknown>;
  change(id: string, method: keyof SessionCalls, argument: unknown): Promise<unknown>;
  /**
   * Lets in a socket that the caller has. If the session has no other, and its load is at most `room`, this node gives
   * it up instead and rejects with Moved: a robot's packets should not cross the network twice.
   */
  admit(id: string, stream: string | undefined, room: number): Promise<void>;
  startRecording(id: string, request: RecordingRequest): Promise<RecordingState>;
  recordings(id?: string): Promise<RecordingState[]>;
  stopRecording(id: string, name: string): Promise<RecordingState>;
  deleteRecording(id: string, name: string): Promise<void>;
  recordingSize(id: string, name: string): Promise<number>;
  readRecording(id: string, name: string, start: number, end: number): Promise<Uint8Array>;
}

export type Desk = Pick<Remote<DeskCalls>, 'ask'>;

async function handOver({ residents }: Fleet, id: string, stream: string | undefined, room: number): Promise<boolean> {
  const session = residents.get(id);
  if (!session || session.load > room || session.expectsSocket || session.recorder.isRunning) return false;
  if (stream !== undefined && session.sockets === 1) session.dismiss(stream);
  return residents.retire(session, new Moved());
}

/** @param check throws if the node may not act on sessions now */
export function deskCalls(fleet: Fleet, check: () => void): DeskCalls {
  const { recordings } = fleet;
  async function owning<Result>(work: () => Promise<Result>): Promise<Result> {
    check();
    return work().catch((error: unknown) => {
      check();
      throw error;
    });
  }
  return {
    ping: () => undefined,
    state: (id) => owning(() => fleet.state(id)),
    states: (only) => fleet.states({ idle: false, only }),
    put: (id, rig) => owning(() => fleet.put(id, rig)),
    delete: (id) => owning(() => fleet.delete(id)),
    call: (id, method, argument) => owning(() => fleet.call(id, method, argument as never)),
    change: (id, method, argument) => owning(() => fleet.change(id, method, argument as never)),
    admit: (id, stream, room) =>
      owning(async () => {
        if (await handOver(fleet, id, stream, room)) throw new Moved();
        const refusal = (await fleet.entrance(id, stream)).refusal();
        if (refusal) throw refusal;
      }),
    startRecording: (id, request) => owning(() => recordings.start(id, request)),
    recordings: (id) => recordings.list(id),
    stopRecording: (id, name) => recordings.stop(id, name),
    deleteRecording: (id, name) => recordings.delete(id, name),
    recordingSize: (id, name) => recordings.sizeOf(id, name),
    readRecording: (id, name, start, end) => buffer(recordings.read(id, name, start, end)),
  };
}

export const ownDesk = (calls: DeskCalls): Desk => ({
  ask: async (name, ...args) => (await (calls[name] as (...args: unknown[]) => unknown)(...args)) as never,
});
