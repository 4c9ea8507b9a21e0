import Type, { type Static } from 'typebox';
import { closed, type Filled, setting } from '../fields.js';
import { childPath, InputError } from '../input-error.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';
import { nullableChecker, orNull } from './unmeasured.js';

export const HeadingConfigSchema = closed({
  type: Type.Literal('heading'),
  ...aidingFields,
  noise: setting(0.02, 'Standard deviation in radians of readings that bring no sigma.'),
});
export type HeadingConfig = Filled<Static<typeof HeadingConfigSchema>>;

/** A little over a full turn either way. Degrees are nearly always more. */
const LARGEST_YAW = 6.3;

const HeadingPacketSchema = Type.Object({
  ...packetFields,
  yaw: orNull(Type.Number(), "Of the sensor's x axis: radians anticlockwise from east, within ±2π."),
  sigma: Type.Optional(
    orNull(
      Type.Number({ minimum: 0, maximum: 1e6 }),
      "Standard deviation in radians. If it is 0 or null, the rig's noise applies.",
    ),
  ),
});
export type HeadingPacket = Static<typeof HeadingPacketSchema>;

const checkShape = nullableChecker(HeadingPacketSchema, ['yaw', 'sigma']);

function checkPacket(value: unknown, path = ''): HeadingPacket {
  const packet = checkShape(value, path);
  if (Math.abs(packet.yaw ?? 0) <= LARGEST_YAW) return packet;
  const fix = 'Send radians anticlockwise from east. For a bearing in degrees, that is (90 − bearing) · π / 180.';
  throw new InputError('bad_packet', childPath(path, 'yaw'), `is ${packet.yaw}, which is more than a full turn`, fix);
}

export const headingProtocol: SensorProtocol<HeadingConfig, HeadingPacket> = {
  config: HeadingConfigSchema,
  stateSize: () => ({ own: 1 }),
  packets: { heading: HeadingPacketSchema },
  packetChecker: () => checkPacket,
};
