import Type, { type Static, type TUnsafe } from 'typebox';
import { type Bytes, toBytes } from '../bytes.js';
import { checker } from '../checker.js';
import { closed, type Filled, setting } from '../fields.js';
import { childPath, InputError, quote } from '../input-error.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';

export const LidarConfigSchema = closed({
  type: Type.Literal('lidar'),
  ...aidingFields,
  noise: setting(0.02, 'Standard deviation of one point, metres.'),
  minRange: setting(0.3, 'Nearer points are taken for the robot itself, metres.'),
  maxRange: setting(200, 'Farther points are not used, metres.'),
  deskewed: Type.Optional(
    Type.Boolean({ description: 'true says that its points need no times: they are all as seen at the stamp.' }),
  ),
});
export type LidarConfig = Filled<Static<typeof LidarConfigSchema>, 'deskewed'>;

type Floats = Bytes | Float32Array | (number | null)[];

const floats = (description: string): TUnsafe<Floats> =>
  Type.Unsafe<Floats>({
    description: `${description} Little-endian float32 bytes (bin in MessagePack, base64 in JSON), or a flat list.`,
  });

const LidarPacketSchema = Type.Object({
  ...packetFields,
  points: floats("x, y, z of each point in the sensor's frame, metres; NaN and zero points are skipped."),
  times: Type.Optional(floats('Seconds after t, one for each point.')),
});
export type LidarPacket = Static<typeof LidarPacketSchema>;

/** A checked packet. Its arrays are its own. */
export interface Scan extends LidarPacket {
  points: Float32Array;
  times?: Float32Array;
}

/** Seconds. No sweep takes longer, so such times are in another unit or on another clock. */
export const LONGEST_SWEEP = 1;

function toFloats(value: unknown, path: string, group: number, layout: string): Float32Array {
  const refuse = (problem: string, at = path): never => {
    throw new InputError('bad_packet', at, problem, `Give ${layout}.`);
  };
  if (Array.isArray(value) || value instanceof Float32Array) {
    const list = value as ArrayLike<unknown>;
    if (list.length % group !== 0) refuse(`has ${list.length} numbers, which is no multiple of ${group}`);
    if (value instanceof Float32Array) return value.slice();
    const floats = new Float32Array(list.length);
    for (let k = 0; k < list.length; k++) {
      const item = list[k];
      // JSON writes NaN as null.
      floats[k] =
        typeof item === 'number' ? item : item === null ? NaN : refuse(`is ${quote(item)}`, childPath(path, k));
    }
    return floats;
  }
  const bytes = toBytes(value, path);
  if (bytes.length % (4 * group) !== 0) refuse(`has ${bytes.length} bytes, which is no multiple of ${4 * group}`);
  return new Float32Array(new Uint8Array(bytes).buffer);
}

const checkShape = checker(LidarPacketSchema, 'bad_packet');

function checkPacket(value: unknown, path = ''): Scan {
  const packet = checkShape(value, path);
  const { sensor, t } = packet;
  const points = toFloats(
    packet.points,
    childPath(path, 'points'),
    3,
    'x, y and z as float32 for each point, without intensity or padding',
  );
  if (packet.times === undefined) return { sensor, t, points };
  const timesPath = childPath(path, 'times');
  const times = toFloats(packet.times, timesPath, 1, 'one float32 for each point');
  if (3 * times.length !== points.length) {
    throw new InputError(
      'bad_packet',
      timesPath,
      `has ${times.length} times for ${points.length / 3} points`,
      'Give one float32 for each point.',
    );
  }
  return { sensor, t, points, times };
}

function complete({ minRange, maxRange }: LidarConfig, path: string): void {
  if (maxRange <= minRange)
    throw new InputError('bad_rig', `${path}.maxRange`, `is ${maxRange}`, `Give more than minRange, ${minRange}.`);
}

export const lidarProtocol: SensorProtocol<LidarConfig, LidarPacket> = {
  config: LidarConfigSchema,
  // The pose of its local map, and that map's curvature.
  stateSize: () => ({ own: 7 }),
  packets: { lidar: LidarPacketSchema },
  complete,
  packetChecker: () => checkPacket,
};
