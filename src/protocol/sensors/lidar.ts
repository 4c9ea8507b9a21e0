import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import { closed, type Filled, setting } from '../fields.js';
import { childPath, InputError } from '../input-error.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';
import { checkRanges, floats, toFloats } from './scanner.js';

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

export const lidarProtocol: SensorProtocol<LidarConfig, LidarPacket> = {
  config: LidarConfigSchema,
  // The pose of its local map, and that map's curvature.
  stateSize: () => ({ own: 7 }),
  packets: { lidar: LidarPacketSchema },
  complete: checkRanges,
  packetChecker: () => checkPacket,
};
