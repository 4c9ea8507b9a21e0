// A session is stored in two parts. The record is JSON, and is enough to restart the session with its calibration. The
// checkpoint continues it exactly where it was, and is a MessagePack header followed by the estimator's snapshot.
// Since format 2, the record and the header each have a checksum, which also covers the session's id.
import Type from 'typebox';
import { SNAPSHOT_VERSION } from '../../estimator/snapshot/snapshot.js';
import type { Geodetic } from '../../math/geodesy.js';
import { checker } from '../../protocol/checker.js';
import { InputError } from '../../protocol/input-error.js';
import { scanValue } from '../../protocol/msgpack-scan.js';
import type { SessionState } from '../../protocol/rest.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import { decode, encode } from '../../protocol/wire.js';
import { CHECKSUM_BYTES, seal, sealJson, unseal, unsealJson } from './checksum.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const FORMATS = { record: 2, checkpoint: 2, snapshot: SNAPSHOT_VERSION };

/** When a frame last came, the IMU last advanced, and a request last changed the session, by dateNow(). */
export interface ActivityTimes {
  frame?: number;
  imu?: number;
  change?: number;
}

export interface SessionRecord {
  /** The rig that was last PUT. */
  rig: Rig;
  /** The current rig, with the estimated calibration in it and without an initialState. */
  calibrated: Rig;
  /** The state that is reported while the session is idle. */
  state: Pick<SessionState, 'pose' | 'health' | 'badPackets'>;
  /** Absent in the records of earlier releases. */
  activity?: ActivityTimes;
  /** The newest part of its history, which has a format and a version of its own. */
  history?: { version: number };
}

/** A piece of a session's history. */
export interface Block {
  name: string;
  bytes: Uint8Array;
}

/** For a robot with several open streams: the stamp of each one's last packet, if it has had one. */
export type StreamStamps = [name: string, stamp: number | null][];

export interface Checkpoint {
  snapshot: Uint8Array;
  /** For each named stream, the seq of the last packet that the snapshot covers. */
  streams: [name: string, seq: number][];
  /** The blocks of the session's history that the history store may not have yet. */
  blocks?: Block[];
  stamps?: StreamStamps;
}

/** The origin of the session's ENU frame, with which a session that lost its checkpoint keeps its coordinates. */
export const originOf = ({ state }: SessionRecord): Geodetic | undefined => state.health.origin;

/** Names a format that is newer than this release knows, if there is one, so that it is not taken for damage. */
export function laterFormat(
  found: Record<string, number>,
  known: Record<string, number> = FORMATS,
): string | undefined {
  const later = Object.entries(found).find(([name, version]) => version > (known[name] ?? 0));
  return later && `${later[0]} format ${later[1]}`;
}

export const encodeFormats = (): Buffer => sealJson(encode(FORMATS, 'json'), 'formats');

/** Throws if the entry is damaged. */
export function decodeFormats(bytes: Uint8Array): Record<string, number> {
  const hasOnlyVersions = (found: object): boolean => Object.values(found).every(Number.isInteger);
  return unsealJson(bytes, 'formats', hasOnlyVersions) as Record<string, number>;
}

export function checkFormats(found: Record<string, number>, place: string): void {
  const later = laterFormat(found);
  if (!later) return;
  const problem = `${place} was written by a later release (${later})`;
  throw new InputError('bad_config', 'dataDir', problem, 'Upgrade mins-server, or give this one another --data-dir.');
}

const anything = Type.Object({});
const checkRecord = checker(
  Type.Object({
    version: Type.Enum([1, 2]),
    rig: anything,
    calibrated: anything,
    state: Type.Object({ health: Type.Object({ sensors: anything }), badPackets: Type.Integer() }),
  }),
  'bad_snapshot',
);
const checkCheckpoint = checker(
  Type.Object({
    version: Type.Enum([1, 2]),
    streams: Type.Array(Type.Tuple([Type.String(), Type.Integer()])),
    blocks: Type.Optional(Type.Array(Type.Unsafe<Block>(anything))),
    stamps: Type.Optional(Type.Array(Type.Tuple([Type.String(), Type.Union([Type.Number(), Type.Null()])]))),
  }),
  'bad_snapshot',
);

/** The large parts of a record. The worker writes them as JSON, which crosses to the event loop far faster than objects. */
export interface RecordTexts {
  calibrated: string;
  pose: string;
  health: string;
  history?: string;
}

/** The rest of a record, which the event loop knows. */
export type RecordHead = Pick<SessionRecord, 'rig' | 'activity'> & Pick<SessionState, 'badPackets'>;

export const recordTextsOf = (
  { pose, health }: Pick<SessionState, 'pose' | 'health'>,
  calibrated: Rig,
  history?: SessionRecord['history'],
): RecordTexts => ({
  calibrated: JSON.stringify(calibrated),
  pose: JSON.stringify(pose),
  health: JSON.stringify(health),
  history: JSON.stringify(history),
});

/** A JSON object from the JSON of its fields. */
function joinFields(texts: Record<string, string | undefined>): string {
  const fields = Object.entries(texts).filter(([, text]) => text !== undefined);
  return `{${fields.map(([key, text]) => `"${key}":${text}`).join(',')}}`;
}

export function encodeRecord(id: string, { rig, activity, badPackets }: RecordHead, texts: RecordTexts): Uint8Array {
  const { calibrated, pose, health, history } = texts;
  const json = joinFields({
    version: String(FORMATS.record),
    rig: JSON.stringify(rig),
    calibrated,
    state: joinFields({ pose, health, badPackets: String(badPackets) }),
    activity: JSON.stringify(activity),
    history,
  });
  return sealJson(Buffer.from(json), id);
}

/** Falls back to the given rig if an estimate has left the range that a rig allows, so that the session is not lost. */
function usable(calibrated: Rig, given: Rig): Rig {
  try {
    return parseRig(calibrated);
  } catch {
    return parseRig({ ...given, initialState: undefined });
  }
}

/** Throws if the record is damaged. */
export function decodeRecord(id: string, bytes: Uint8Array): SessionRecord {
  const { rig, calibrated, state, activity, history } = checkRecord(
    unsealJson(bytes, id, ({ version }) => version === 1),
    'record',
  ) as unknown as SessionRecord;
  return {
    rig,
    calibrated: usable(calibrated, rig),
    state,
    ...(activity && { activity }),
    ...(history && { history }),
  };
}

/** Encodes the part of a checkpoint that comes before the snapshot. */
export const checkpointHeader = (
  id: string,
  streams: Checkpoint['streams'],
  blocks: Block[] = [],
  stamps: StreamStamps = [],
): Uint8Array =>
  seal(
    encode(
      {
        version: FORMATS.checkpoint,
        streams,
        ...(blocks.length > 0 && { blocks }),
        ...(stamps.length > 0 && { stamps }),
      },
      'msgpack',
    ),
    id,
  );

/** Throws if the header is damaged. The snapshot has its own checksum, which the estimator verifies. */
export function decodeCheckpoint(id: string, bytes: Uint8Array): Checkpoint {
  const end = scanValue(bytes, 0)?.end ?? 0;
  const { version, streams, blocks, stamps } = checkCheckpoint(
    decode(Buffer.from(bytes.subarray(0, end)), 'msgpack'),
    'checkpoint',
  );
  if (version === 1) return { snapshot: bytes.subarray(end), streams };
  if (!unseal(bytes.subarray(0, end + CHECKSUM_BYTES), id)) throw new Error('the checksum of its header is wrong');
  return {
    snapshot: bytes.subarray(end + CHECKSUM_BYTES),
    streams,
    ...(blocks && { blocks }),
    ...(stamps && { stamps }),
  };
}
