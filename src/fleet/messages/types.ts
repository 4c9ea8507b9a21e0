// The messages between the event loop and a worker thread.
import type { StoredMap } from '../../maps/stored-map.js';
import type { Geodetic } from '../../math/geodesy.js';
import type { CalibrationReport } from '../../protocol/calibration.js';
import type { Health } from '../../protocol/health.js';
import type { LimitName } from '../../protocol/limit-names.js';
import type { EstimatorEvent, Pose } from '../../protocol/messages.js';
import type { MapFormat } from '../../protocol/rest.js';
import type { Rig } from '../../protocol/rig.js';
import type { StreamQuery } from '../../protocol/sockets.js';
import type { Encoding } from '../../protocol/wire.js';
import type { Chunk } from '../../recordings/session/chunks.js';
import type { Publication } from '../common/connections.js';
import type { SerializedError } from '../common/serialized-error.js';
import type { Block, Range } from '../history/block.js';
import type { FoundPose } from '../history/recent-poses.js';
import type { HistoryInit, Tail } from '../history/tail.js';
import type { Checkpoint, RecordTexts } from '../storage/formats.js';

export interface WorkerSettings {
  origin?: Geodetic;
  /** Whether the worker spends a second or two on getting the filter compiled before its first session. */
  warmUp?: boolean;
}

/** Identifies a packet by its named stream and its sequence number. */
export interface StreamPosition {
  stream: string;
  seq: number;
}

/** The data from which a worker starts a session. */
export interface SessionInit {
  /** `rig` and `origin` are used only if the checkpoint is missing or damaged. */
  rig: Rig;
  origin?: Geodetic;
  checkpoint?: Uint8Array;
  /** The map that the rig names, unless it cannot be loaded. */
  map?: StoredMap;
  isRestored?: boolean;
  /** Packets that have crashed or hung a worker, and are skipped when the robot resends them. */
  poison?: StreamPosition[];
  /** Without it, the session keeps no history. */
  history?: HistoryInit;
}

export interface RecorderOptions {
  name: string;
  /** The size at which a chunk is sent. A file ends with a whole chunk, so it may stay this far below its cap. */
  chunkBytes: number;
}

/** The methods of a session in its worker. Arguments of type unknown are validated there. */
export interface SessionCalls {
  state(): { pose: Pose | null; health: Health };
  /** The checkpoint leaves out the blocks of history up to `settledKey`. */
  checkpoint(settledKey?: number): {
    /** A draft, for `completeCheckpoint`. */
    checkpoint: Uint8Array;
    streams: Checkpoint['streams'];
    texts: RecordTexts;
    /** The complete blocks of history that the checkpoint holds. */
    unstored?: Block[];
  };
  /** The latest recent pose in the range, or else the tail of the history. */
  history(range?: Range): FoundPose | Tail;
  /** `given` is the rig that was PUT before, by which the sensors that did not change are known. */
  replace(start: Pick<SessionInit, 'rig' | 'map'> & { given: Rig }): void;
  /** Notes that the robot has closed a stream for good. Returns whether the next checkpoint must store that. */
  closeStream(stream: string): boolean;
  /** Moves over to new content for the rig's map, between two packets. */
  useMap(map: StoredMap): void;
  rig(): Rig;
  configure(patch: unknown): Rig;
  calibration(): CalibrationReport;
  setCalibration(update: unknown): CalibrationReport;
  reset(request: unknown): void;
  /** Returns the LiDAR map as a point cloud file, or undefined for a rig without a LiDAR. */
  map(format: MapFormat): Uint8Array | undefined;
  /** Starting and stopping a recording each send a chunk before they answer. */
  startRecording(options: RecorderOptions): void;
  stopRecording(name: string): void;
}

/** What a worker knows of an ingest socket. */
export interface Sender {
  id: number;
  /** The encoding of the replies to this socket. */
  encoding: Encoding;
  stream?: string;
}

export interface Frame {
  bytes: Buffer;
  encoding: Encoding;
  sender: Sender;
}

/** A session's frames in the order of their arrival. */
export type Batch = Frame[];

// Sessions are addressed by a key that is never reused, so that a request for a deleted session cannot reach a new one
// with the same id.
export type WorkerRequest =
  | { type: 'ping' }
  // The answer to 'open' says what was wrong with the checkpoint, if anything.
  | { type: 'open'; key: number; id: string; init: SessionInit }
  | { type: 'call'; key: number; method: keyof SessionCalls; argument: unknown };

export type WorkerCommand =
  | { type: 'request'; requestId: number; request: WorkerRequest }
  | { type: 'batch'; key: number; batch: Batch }
  | { type: 'remove'; key: number }
  // Shared memory has been dropped.
  | { type: 'collect' }
  | { type: 'subscribe'; subscriber: number; query: StreamQuery }
  | { type: 'unsubscribe'; subscriber: number };

export interface Answer {
  requestId: number;
  value?: unknown;
  error?: SerializedError;
}

export interface AddressedPublication extends Publication {
  subscribers: number[];
}

/** An encoded message for one socket of a session's robot. */
export interface Reply {
  key: number;
  sender: number;
  bytes: Uint8Array;
}

/** The work that a worker did on a session's batch in one turn. */
export interface BatchProgress {
  key: number;
  /** The processing time of each frame that was finished in this turn. */
  seconds: number[];
  badPackets: number;
  /** The limit that was exceeded, for each packet that was refused because of one. */
  limits: LimitName[];
  /** The duration of the turn, in seconds. */
  busy: number;
  /** The seconds by which the robot's clock advanced during the turn. */
  robotTime: number;
  wantsCheckpoint: boolean;
  /** The sockets that must not be read, because too many of their frames wait for the robot's other streams. */
  fullSenders: number[];
}

export interface EstimatorFault {
  session: string;
  stack: string;
}

/** A piece of a recording. An Error in place of the chunk ends the recording. */
export interface RecordedChunk {
  session: string;
  name: string;
  chunk: Chunk | Error;
}

/** The part of a report that most reports lack. */
export interface WorkerNews {
  answers: Answer[];
  faults: EstimatorFault[];
  chunks: RecordedChunk[];
  /** The estimators' events, for the server's log and metrics. */
  events: { session: string; event: EstimatorEvent }[];
}

/** All that a worker has produced since its last report. */
export interface WorkerReport {
  publications: AddressedPublication[];
  replies: Reply[];
  progress: BatchProgress[];
  news?: WorkerNews;
}
