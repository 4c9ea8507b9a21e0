import Type, { type Static } from 'typebox';
import type { Vec3 } from '../../math/vec3.js';
import { checker } from '../checker.js';
import { bounded, closed, type Filled, positive, setting, vector } from '../fields.js';
import { isRecord } from '../input-error.js';
import { AXIS_NAMES, axesField, checkSignedNames } from '../signed-names.js';
import { packetFields, priorSigmaOf, rowsField, type SensorProtocol, sensorFields } from './common.js';

/** A factor further from 1 than this is a wrong unit or range, which the starts and the health checks would not see. */
export const IMU_SCALE_RANGE = { minimum: 0.8, maximum: 1.25 };

const factors = (part: string): Type.TOptional<Type.TUnsafe<Vec3>> =>
  Type.Optional(
    vector(`Factors on the ${part}'s x, y and z readings.`, Type.Number(IMU_SCALE_RANGE), { default: [1, 1, 1] }),
  );

export const ImuConfigSchema = closed({
  type: Type.Literal('imu'),
  ...sensorFields,
  accelTopic: Type.Optional(
    Type.String({
      minLength: 1,
      maxLength: 256,
      description:
        "The accelerometer's topic or file, if topic has the gyro alone. A packet may then bring only gyro or only accel.",
    }),
  ),
  stamps: Type.Optional(
    Type.Enum(['exact', 'bursts'], {
      description:
        'The default is exact. With bursts, samples are taken at a steady rate but stamped as they arrive, several at a time.',
    }),
  ),
  accelRows: rowsField("with an accelTopic, the accelerometer's"),
  gyroUnit: Type.Optional(
    Type.Enum(['rad/s', 'deg/s'], {
      default: 'rad/s',
      description: 'Of the packets. The other keys stay in SI units.',
    }),
  ),
  accelUnit: Type.Optional(
    Type.Enum(['m/s2', 'g'], { default: 'm/s2', description: 'Of the packets; g is 9.80665 m/s².' }),
  ),
  gyroAxes: axesField("The values of a packet's gyro that are about x, y and z, such as [y, x, -z]."),
  accelAxes: axesField("The values of a packet's accel that are along x, y and z."),
  gyroRange: Type.Optional(positive({ description: 'The largest rate that it can read, rad/s.' })),
  accelRange: Type.Optional(positive({ description: 'The largest specific force that it can read, m/s².' })),
  gyroNoise: setting(1.7e-3, 'White noise density, rad/s/√Hz.'),
  gyroWalk: setting(1.9e-4, 'Bias random walk, rad/s²/√Hz.'),
  accelNoise: setting(0.02, 'White noise density, m/s²/√Hz.'),
  accelWalk: setting(3e-3, 'Bias random walk, m/s³/√Hz.'),
  gyroBiasSigma: setting(0.01, 'How large the gyro bias may be at power-on, rad/s.'),
  accelBiasSigma: setting(0.1, 'How large the accelerometer bias may be at power-on, m/s².'),
  earthRotation: Type.Optional(
    Type.Boolean({
      description:
        "Whether its readings hold the Earth's rotation. The default is true for a gyroBiasSigma up to 3e-4.",
    }),
  ),
  gyroScale: factors('gyro'),
  accelScale: factors('accelerometer'),
  calibrate: Type.Optional(
    Type.Array(Type.Enum(['intrinsics']), {
      default: [],
      maxItems: 1,
      description: 'What to estimate online. Its intrinsics are gyroScale and accelScale.',
    }),
  ),
  priorSigma: priorSigmaOf({
    scale: Type.Optional(
      positive({ default: 0.03, maximum: 0.25, description: 'Of each factor in gyroScale and accelScale.' }),
    ),
  }),
});
export type ImuConfig = Filled<
  Static<typeof ImuConfigSchema>,
  'accelTopic' | 'accelRows' | 'stamps' | 'gyroAxes' | 'accelAxes' | 'gyroRange' | 'accelRange' | 'earthRotation'
>;

/** A larger bias, in rad/s, hides the Earth's rotation: it is four times that rate. */
const GOOD_GYRO_BIAS = 3e-4;

export const seesEarthRotation = ({ earthRotation, gyroBiasSigma }: ImuConfig): boolean =>
  earthRotation ?? gyroBiasSigma <= GOOD_GYRO_BIAS;

/** The factor that takes each unit to SI. */
export const IMU_UNITS = { 'rad/s': 1, 'deg/s': Math.PI / 180, 'm/s2': 1, g: 9.80665 };

const ImuPacketSchema = Type.Object({
  ...packetFields,
  gyro: vector("Angular velocity: rad/s, or the rig's gyroUnit.", bounded(1e4)),
  accel: vector("Specific force: m/s², or the rig's accelUnit. +9.81 along up at rest.", bounded(1e4)),
});
export type ImuPacket = Static<typeof ImuPacketSchema>;

const GyroPacketSchema = Type.Omit(ImuPacketSchema, ['accel']);
const AccelPacketSchema = Type.Omit(ImuPacketSchema, ['gyro']);
/** Of an IMU with an accelTopic. */
export type ImuHalfPacket = Static<typeof GyroPacketSchema> | Static<typeof AccelPacketSchema>;
export type ImuHalf = 'gyro' | 'accel';

const checkPacket = checker(ImuPacketSchema, 'bad_packet');
const checkGyro = checker(GyroPacketSchema, 'bad_packet');
const checkAccel = checker(AccelPacketSchema, 'bad_packet');

/** A half that is null is absent. */
function checkHalves(packet: unknown, path?: string): ImuPacket | ImuHalfPacket {
  if (!isRecord(packet) || !packet.gyro === !packet.accel) return checkPacket(packet, path);
  const [check, other] = packet.gyro ? [checkGyro, packet.accel] : [checkAccel, packet.gyro];
  return (other === undefined || other === null ? check : checkPacket)(packet, path);
}

export const imuProtocol: SensorProtocol<ImuConfig, ImuPacket | ImuHalfPacket> = {
  config: ImuConfigSchema,
  packets: { imu: ImuPacketSchema, 'imu-gyro': GyroPacketSchema, 'imu-accel': AccelPacketSchema },
  packetChecker: ({ accelTopic }) => (accelTopic === undefined ? checkPacket : checkHalves),
  complete(config, path) {
    for (const key of ['gyroAxes', 'accelAxes'] as const) checkSignedNames(config[key], AXIS_NAMES, `${path}.${key}`);
  },
};
