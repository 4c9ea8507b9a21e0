// What is stored of a session: a record in JSON, which is enough to start it again with its calibration, and a
// checkpoint, with which it goes on exactly where it was: a MessagePack header, and then the estimator's snapshot.
import Type from 'typebox';
import { SNAPSHOT_VERSION } from '../../estimator/snapshot.js';
import type { Geodetic } from '../../math/geodesy.js';
import { checker } from '../../protocol/checker.js';
import { InputError } from '../../protocol/input-error.js';
import { scanValue } from '../../protocol/msgpack-scan.js';
import type { SessionState } from '../../protocol/rest.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import { decode, encode } from '../../protocol/wire.js';

/** Whenever a released one changes, raise it, read the old one too, and add a fixture. */
export const FORMATS = { record: 1, checkpoint: 1, snapshot: SNAPSHOT_VERSION };

export interface SessionRecord {
  /** The rig that was last PUT. */
  rig: Rig;
  /** The rig in force, with the estimates in it and no initialState. */
  calibrated: Rig;
  /** For whoever asks while the session is not in memory. */
  state: Pick<SessionState, 'pose' | 'health' | 'badPackets'>;
}

export interface Checkpoint {
  snapshot: Uint8Array;
  /** Each stream's last seq that the snapshot covers. */
  streams: [name: string, seq: number][];
}

/** Where a session that has lost its checkpoint keeps its coordinates. */
export const originOf = ({ state }: SessionRecord): Geodetic | undefined => state.health.origin;

/** Names a format that is newer than those known, if there is one. An older release must not take it for damage. */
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

/** An estimate may have strayed out of what a rig can say, and that must not cost the session. */
function usable(calibrated: Rig, given: Rig): Rig {
  try {
    return parseRig(calibrated);
  } catch {
    return parseRig({ ...given, initialState: undefined });
  }
}

/** Throws if it is damaged. */
export function decodeRecord(bytes: Uint8Array): SessionRecord {
  const { rig, calibrated, state } = checkRecord(
    decode(Buffer.from(bytes), 'json'),
    'record',
  ) as unknown as SessionRecord;
  return { rig, calibrated: usable(calibrated, rig), state };
}

/** What goes before the snapshot. */
export const checkpointHeader = (streams: Checkpoint['streams']): Uint8Array =>
  encode({ version: FORMATS.checkpoint, streams }, 'msgpack');

/** Throws if it is damaged. The snapshot has a checksum of its own. */
export function decodeCheckpoint(bytes: Uint8Array): Checkpoint {
  const end = scanValue(bytes, 0)?.end ?? 0;
  const { streams } = checkCheckpoint(decode(Buffer.from(bytes.subarray(0, end)), 'msgpack'), 'checkpoint');
  return { snapshot: bytes.subarray(end), streams };
}
