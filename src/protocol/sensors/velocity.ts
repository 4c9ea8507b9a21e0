import Type, { type Static } from 'typebox';
import { bounded, closed, type Filled, positive, vector } from '../fields.js';
import { InputError } from '../input-error.js';
import { AXIS_NAMES, checkSignedNames, worldAxesField } from '../signed-names.js';
import { aidingFields, packetFields, scaleField, type SensorProtocol, twistFrameField } from './common.js';
import { nullableChecker, nullableList, orNull } from './unmeasured.js';

export const VELOCITY_AXES = ['x', 'y', 'z'] as const;
const FASTEST = 1e5;

export const VelocityConfigSchema = closed({
  type: Type.Literal('velocity'),
  ...aidingFields,
  frame: Type.Optional(
    Type.Enum(['body', 'world'], {
      default: 'body',
      description: "The axes of its packets: the sensor's own, or east, north and up.",
    }),
  ),
  worldAxes: worldAxesField(),
  twistFrame: twistFrameField(),
  axes: Type.Optional(
    Type.Array(Type.Enum(VELOCITY_AXES), {
      default: VELOCITY_AXES,
      minItems: 1,
      maxItems: 3,
      description: 'The axes that are fused, for a driver that sends 0 on those that it does not measure.',
    }),
  ),
  noise: Type.Optional(
    Type.Union([positive(), vector('x, y, z.', positive())], {
      default: 0.1,
      description: 'Standard deviation in m/s of readings that bring no sigma: one number, or one for each axis.',
    }),
  ),
  scale: scaleField('A factor on the readings, as a list of one.'),
});
export type VelocityConfig = Filled<Static<typeof VelocityConfigSchema>, 'worldAxes' | 'twistFrame'>;

const VelocityPacketSchema = Type.Object({
  ...packetFields,
  velocity: orNull(nullableList(3, bounded(FASTEST), 'x, y, z.'), 'm/s. An axis that is null was not measured.'),
  sigma: Type.Optional(
    orNull(
      nullableList(3, Type.Number({ minimum: 0, maximum: FASTEST }), 'x, y, z.'),
      "Standard deviations in m/s. Where one is 0 or null, the rig's noise applies.",
    ),
  ),
});
export type VelocityPacket = Static<typeof VelocityPacketSchema>;

const checkPacket = nullableChecker(VelocityPacketSchema, ['velocity', 'sigma']);

export const velocityProtocol: SensorProtocol<VelocityConfig, VelocityPacket> = {
  config: VelocityConfigSchema,
  stateSize: () => ({ intrinsics: 1 }),
  complete({ frame, worldAxes }, path) {
    checkSignedNames(worldAxes, AXIS_NAMES, `${path}.worldAxes`);
    if (!worldAxes || frame === 'world') return;
    const fix = "Set frame to world, or give the sensor's own axes by T_imu_sensor.";
    throw new InputError('bad_rig', `${path}.worldAxes`, 'has no meaning for the frame body', fix);
  },
  packets: { velocity: VelocityPacketSchema },
  packetChecker: () => checkPacket,
};
