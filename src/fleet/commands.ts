// What the event loop and a worker say to each other.
import type { Geodetic } from '../math/geodesy.js';
import type { CalibrationReport } from '../protocol/calibration.js';
import type { Health } from '../protocol/health.js';
import type { LimitName } from '../protocol/limits.js';
import type { EstimatorEvent, Pose } from '../protocol/messages.js';
import type { MapFormat } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import type { StreamQuery, Topic } from '../protocol/sockets.js';
import type { Encoding } from '../protocol/wire.js';
import type { Chunk } from '../recordings/session/chunks.js';
import type { Bundle } from './bundle.js';
import type { Refusal } from './refusal.js';
import type { Checkpoint } from './storage/formats.js';
import type { RecorderOptions } from './worker/recorder.js';

export interface WorkerSettings {
  origin?: Geodetic;
  /** Spend most of a second on compiling the filter before the first session. */
  warmUp?: boolean;
}

export interface StreamPlace {
  stream: string;
  seq: number;
}

/** What a session starts from. */
export interface Opening {
  /** These two serve if there is no checkpoint, or it is damaged. */
  rig: Rig;
  origin?: Geodetic;
  checkpoint?: Uint8Array;
  isRestored?: boolean;
  /** Packets that have stopped a worker. */
  poison?: StreamPlace[];
}

/** What can be asked of a session in its worker. Arguments of type unknown are checked there. */
export interface SessionCalls {
  state(): { pose: Pose | null; health: Health };
  checkpoint(): ReturnType<SessionCalls['state']> & {
    checkpoint: Uint8Array;
    streams: Checkpoint['streams'];
    calibrated: Rig;
  };
  replace(rig: Rig): void;
  rig(): Rig;
  configure(patch: unknown): Rig;
  calibration(): CalibrationReport;
  setCalibration(update: unknown): CalibrationReport;
  reset(request: unknown): void;
  /** A file; undefined for a rig without a LiDAR. */
  map(format: MapFormat): Uint8Array | undefined;
  /** Both send a chunk before they answer. */
  startRecording(options: RecorderOptions): void;
  stopRecording(name: string): void;
}

/** An ingest socket, as far as a worker knows it. */
export interface Sender {
  id: number;
  /** Of its replies. */
  encoding: Encoding;
  stream?: string;
}

/** A session's frames in the order of their arrival. The arrays have one entry a frame. */
export interface Batch {
  frames: Buffer[];
  encodings: Encoding[];
  senders: Sender[];
}

// A session goes by a key that is never used again, so that nothing meant for a deleted one reaches its namesake.
export type Request =
  | { type: 'ping' }
  // Its answer says what was wrong with the checkpoint, if anything.
  | { type: 'open'; key: number; id: string; opening: Opening }
  | { type: 'call'; key: number; method: keyof SessionCalls; argument: unknown };

export type Command =
  | { type: 'request'; ticket: number; request: Request }
  | { type: 'batch'; key: number; batch: Batch }
  | { type: 'remove'; key: number }
  | { type: 'subscribe'; subscriber: number; query: StreamQuery }
  | { type: 'unsubscribe'; subscriber: number };

export interface Answer {
  ticket: number;
  value?: unknown;
  refusal?: Refusal;
}

/** Where a message goes: to subscribers, or to the socket of a session's robot. */
export type Address = { session: string; topic: Topic; subscribers: number[] } | { key: number; sender: number };

/** What one turn did of a session's batch. */
export interface Progress {
  key: number;
  /** The processing time of each frame that was finished. */
  seconds: number[];
  badPackets: number;
  /** One for each of them that was over a limit. */
  limits: LimitName[];
  /** Seconds that the turn took. */
  busy: number;
  /** Seconds by which the robot's clock went on. */
  robotTime: number;
  wantsCheckpoint: boolean;
}

export interface Fault {
  session: string;
  stack: string;
}

/** An error is the end of the recording. */
export interface RecordedChunk {
  session: string;
  name: string;
  chunk: Chunk | Error;
}

export interface Report {
  messages: Bundle;
  /** One for each message. */
  addresses: Address[];
  progress: Progress[];
  answers: Answer[];
  faults: Fault[];
  chunks: RecordedChunk[];
  /** For the log and the metrics. */
  events: { session: string; event: EstimatorEvent }[];
}
