import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import { closed, type Filled, setting } from '../fields.js';
import { childPath, InputError } from '../input-error.js';
import { LIMITS, overLimit } from '../limits.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';
import { LONGEST_SWEEP } from './lidar.js';
import { checkRanges, floats, toFloats } from './scanner.js';

export const LaserConfigSchema = closed({
  type: Type.Literal('laser'),
  ...aidingFields,
  noise: setting(0.02, 'Standard deviation of one range, metres.'),
  minRange: setting(0.1, 'Nearer returns are taken for the robot itself, metres.'),
  maxRange: setting(50, 'A range of this or more is no return, metres.'),
});
export type LaserConfig = Filled<Static<typeof LaserConfigSchema>>;

const LaserPacketSchema = Type.Object({
  ...packetFields,
  angleMin: Type.Number({ description: "The first beam's angle about the sensor's z axis from its x axis, radians." }),
  angleIncrement: Type.Number({ description: 'Radians from one beam to the next; negative for a clockwise scan.' }),
  ranges: floats('Metres, one for each beam; null, NaN, Infinity and any outside minRange to maxRange are no return.'),
  timeIncrement: Type.Optional(
    Type.Union([Type.Number(), Type.Null()], {
      description: 'Seconds from one beam to the next; t is the time of the first. Without it, all are taken at t.',
    }),
  ),
});
export type LaserPacket = Static<typeof LaserPacketSchema>;

/** A checked packet. Its array is its own. */
export interface LaserScan extends LaserPacket {
  ranges: Float32Array;
  timeIncrement?: number;
}

/** Radians. Some drivers overlap the ends of a turn, but none sweeps twice. */
const WIDEST_SWEEP = 4 * Math.PI;

const checkShape = checker(LaserPacketSchema, 'bad_packet');

function checkPacket(value: unknown, path = ''): LaserScan {
  const { sensor, t, angleMin, angleIncrement, timeIncrement, ...packet } = checkShape(value, path);
  const refuse = (key: string, problem: string, fix: string): never => {
    throw new InputError('bad_packet', childPath(path, key), problem, fix);
  };
  const rangesPath = childPath(path, 'ranges');
  const ranges = toFloats(packet.ranges, rangesPath, 1, 'one float32 for each beam');
  if (ranges.length > LIMITS.beams) {
    const found = `has ${ranges.length} beams`;
    throw overLimit('beams', { code: 'bad_packet', path: rangesPath, found, fix: 'Send every second beam, or fewer.' });
  }
  const steps = Math.max(ranges.length - 1, 0);
  if (Math.abs(angleMin) > WIDEST_SWEEP) refuse('angleMin', `is ${angleMin}`, 'Give it in radians.');
  if (steps > 0 && (angleIncrement === 0 || Math.abs(angleIncrement) * steps > WIDEST_SWEEP))
    refuse(
      'angleIncrement',
      `is ${angleIncrement} for ${ranges.length} beams`,
      'Give the radians from one beam to the next.',
    );
  if (!timeIncrement) return { sensor, t, angleMin, angleIncrement, ranges };
  if (Math.abs(timeIncrement) * steps > LONGEST_SWEEP)
    refuse(
      'timeIncrement',
      `is ${timeIncrement}, so that ${ranges.length} beams take over ${LONGEST_SWEEP} s`,
      'Give the seconds from one beam to the next, or leave it out.',
    );
  return { sensor, t, angleMin, angleIncrement, ranges, timeIncrement };
}

export const laserProtocol: SensorProtocol<LaserConfig, LaserPacket> = {
  config: LaserConfigSchema,
  // The pose of its local map.
  stateSize: () => ({ own: 6 }),
  packets: { laser: LaserPacketSchema },
  complete: checkRanges,
  packetChecker: () => checkPacket,
};
