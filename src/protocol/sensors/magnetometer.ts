import Type, { type Static } from 'typebox';
import { ZERO } from '../../math/vec3.js';
import { bounded, closed, type Filled, setting, vector } from '../fields.js';
import { childPath, InputError, isRecord } from '../input-error.js';
import { aidingFields, packetFields, priorSigmaFields, priorSigmaOf, type SensorProtocol } from './common.js';
import { nullableChecker, nullableList, orNull } from './unmeasured.js';

/** In tesla. It is beyond the range of any compass, and the Earth's field in gauss or µT is beyond it. */
const STRONGEST = 0.01;

export const MagnetometerConfigSchema = closed({
  type: Type.Literal('magnetometer'),
  ...aidingFields,
  calibrate: Type.Optional(
    Type.With(aidingFields.calibrate, {
      default: ['intrinsics'],
      description: 'What to estimate online. Its intrinsics are hardIron.',
    }),
  ),
  priorSigma: priorSigmaOf({ ...priorSigmaFields, hardIron: setting(1.5e-6, 'Tesla.') }),
  noise: setting(6e-7, 'Standard deviation of one reading on each axis, tesla.'),
  declination: Type.Optional(
    bounded(Math.PI, "Radians by which magnetic north lies east of true north. The default is the origin's."),
  ),
  hardIron: Type.Optional(
    vector("The robot's own field, which is in every reading: tesla, in the sensor's axes.", bounded(STRONGEST), {
      default: ZERO,
    }),
  ),
});
export type MagnetometerConfig = Filled<Static<typeof MagnetometerConfigSchema>, 'declination'>;

const MagnetometerPacketSchema = Type.Object({
  ...packetFields,
  field: orNull(
    nullableList(3, bounded(STRONGEST), 'x, y, z.'),
    "Tesla, in the sensor's axes. A field with a null in it is not used.",
  ),
});
export type MagnetometerPacket = Static<typeof MagnetometerPacketSchema>;

const checkShape = nullableChecker(MagnetometerPacketSchema, ['field']);

function checkPacket(packet: unknown, path = ''): MagnetometerPacket {
  const field: unknown[] = isRecord(packet) && Array.isArray(packet.field) ? packet.field : [];
  if (field.some((value) => typeof value === 'number' && Math.abs(value) > STRONGEST)) {
    const fix = "Send tesla: divide gauss by 10,000, and µT by 1,000,000. The Earth's field is about 0.00005.";
    throw new InputError('bad_packet', childPath(path, 'field'), `is over ${STRONGEST} tesla`, fix);
  }
  return checkShape(packet, path);
}

export const magnetometerProtocol: SensorProtocol<MagnetometerConfig, MagnetometerPacket> = {
  config: MagnetometerConfigSchema,
  stateSize: () => ({ own: 4, intrinsics: 3 }),
  packets: { magnetometer: MagnetometerPacketSchema },
  packetChecker: () => checkPacket,
};
