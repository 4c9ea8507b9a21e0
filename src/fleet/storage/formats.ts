// A session is stored in two parts. The record is JSON, and is enough to restart the session with its calibration. The
// checkpoint continues it exactly where it was, and is a MessagePack header followed by the estimator's snapshot.
import Type from 'typebox';
import { SNAPSHOT_VERSION } from '../../estimator/snapshot/snapshot.js';
import type { Geodetic } from '../../math/geodesy.js';
import { checker } from '../../protocol/checker.js';
import { InputError } from '../../protocol/input-error.js';
import { scanValue } from '../../protocol/msgpack-scan.js';
import type { SessionState } from '../../protocol/rest.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import { decode, encode } from '../../protocol/wire.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const FORMATS = { record: 1, checkpoint: 1, snapshot: SNAPSHOT_VERSION };

/** When a frame last came, the IMU last advanced, and a request last changed the session, by Date.now(). */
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
}

export interface Checkpoint {
  snapshot: Uint8Array;
  /** For each named stream, the seq of the last packet that the snapshot covers. */
  streams: [name: string, seq: number][];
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

export function checkFormats(bytes: Uint8Array, place: string): void {
  const later = laterFormat(JSON.parse(Buffer.from(bytes).toString()) as Record<string, number>);
  if (!later) return;
  const problem = `${place} was written by a later release (${later})`;
  throw new InputError('bad_config', 'dataDir', problem, 'Upgrade mins-server, or give this one another --data-dir.');
}

const anything = Type.Object({});
const checkRecord = checker(
  Type.Object({
    version: Type.Literal(1),
    rig: anything,
    calibrated: anything,
    state: Type.Object({ health: Type.Object({ sensors: anything }), badPackets: Type.Integer() }),
  }),
  'bad_snapshot',
);
const checkCheckpoint = checker(
  Type.Object({ version: Type.Literal(1), streams: Type.Array(Type.Tuple([Type.String(), Type.Integer()])) }),
  'bad_snapshot',
);

export const encodeRecord = (record: SessionRecord): Uint8Array =>
  encode({ version: FORMATS.record, ...record }, 'json');

/** Falls back to the given rig if an estimate has left the range that a rig allows, so that the session is not lost. */
function usable(calibrated: Rig, given: Rig): Rig {
  try {
    return parseRig(calibrated);
  } catch {
    return parseRig({ ...given, initialState: undefined });
  }
}

/** Throws if the record is damaged. */
export function decodeRecord(bytes: Uint8Array): SessionRecord {
  const { rig, calibrated, state, activity } = checkRecord(
    decode(Buffer.from(bytes), 'json'),
    'record',
  ) as unknown as SessionRecord;
  return { rig, calibrated: usable(calibrated, rig), state, ...(activity && { activity }) };
}

/** Encodes the part of a checkpoint that comes before the snapshot. */
export const checkpointHeader = (streams: Checkpoint['streams']): Uint8Array =>
  encode({ version: FORMATS.checkpoint, streams }, 'msgpack');

/** Throws if the header is damaged. The snapshot has its own checksum, which the estimator verifies. */
export function decodeCheckpoint(bytes: Uint8Array): Checkpoint {
  const end = scanValue(bytes, 0)?.end ?? 0;
  const { streams } = checkCheckpoint(decode(Buffer.from(bytes.subarray(0, end)), 'msgpack'), 'checkpoint');
  return { snapshot: bytes.subarray(end), streams };
}
