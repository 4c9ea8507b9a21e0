import Type, { type Static } from 'typebox';
import { bounded, checkQuaternion, closed, FARTHEST, type Filled, positive, setting } from '../fields.js';
import { childPath } from '../input-error.js';
import { aidingFields, packetFields, scaleField, type SensorProtocol } from './common.js';
import { isMeasured, nullableChecker, nullableList, orNull } from './unmeasured.js';

/** Seconds of clones beyond the window, which hold an increment's first pose while the second is on its way. */
export const ODOMETRY_SPAN = 0.5;
const DRIFT = { position: 0.02, orientation: 0.005 };

export const OdometryConfigSchema = closed({
  type: Type.Literal('odometry'),
  ...aidingFields,
  noise: Type.Optional(
    Type.Union(
      [
        positive(),
        closed({
          position: setting(DRIFT.position, 'Metres after one metre of travel.'),
          orientation: setting(DRIFT.orientation, 'Radians after one metre of travel or one radian of turning.'),
        }),
      ],
      {
        default: DRIFT,
        description:
          'Its drift, as standard deviations that grow with the root of the way. One number is that of the position.',
      },
    ),
  ),
  jitter: Type.Optional(
    closed(
      { position: setting(0.003, 'Metres.'), orientation: setting(0.002, 'Radians.') },
      { default: {}, description: 'The standard deviations of the error of one pose that does not add up.' },
    ),
  ),
  scale: scaleField('A factor on its distances, as a list of one.'),
});
export type OdometryConfig = Omit<Filled<Static<typeof OdometryConfigSchema>>, 'noise'> & { noise: typeof DRIFT };

const OdometryPacketSchema = Type.Object({
  ...packetFields,
  position: orNull(
    nullableList(3, bounded(FARTHEST), 'x, y, z.'),
    'Of the sensor in a frame of its own, metres. A pose with a null in it is not used.',
  ),
  orientation: orNull(
    nullableList(4, Type.Number(), 'x, y, z, w.'),
    'Hamilton quaternion [x, y, z, w], from the sensor to that frame.',
  ),
});
export type OdometryPacket = Static<typeof OdometryPacketSchema>;

const checkShape = nullableChecker(OdometryPacketSchema, ['position', 'orientation']);

function checkPacket(value: unknown, path = ''): OdometryPacket {
  const packet = checkShape(value, path);
  if (isMeasured(packet.orientation)) {
    const [x, y, z, w] = packet.orientation;
    checkQuaternion([x, y, z, w], childPath(path, 'orientation'), 'bad_packet');
  }
  return packet;
}

export const odometryProtocol: SensorProtocol<OdometryConfig, OdometryPacket> = {
  config: OdometryConfigSchema,
  stateSize: () => ({ intrinsics: 1 }),
  packets: { odometry: OdometryPacketSchema },
  complete(config) {
    const stated = config.noise as Partial<typeof DRIFT> | number;
    const { position = DRIFT.position, orientation = DRIFT.orientation } =
      typeof stated === 'number' ? { position: stated } : stated;
    config.noise = { position, orientation };
  },
  packetChecker: () => checkPacket,
};
