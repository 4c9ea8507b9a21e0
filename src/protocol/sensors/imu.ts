import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import { bounded, closed, type Filled, positive, setting, vector } from '../fields.js';
import { packetFields, type SensorProtocol, sensorFields } from './common.js';

export const ImuConfigSchema = closed({
  type: Type.Literal('imu'),
  ...sensorFields,
  gyroUnit: Type.Optional(
    Type.Enum(['rad/s', 'deg/s'], {
      default: 'rad/s',
      description: 'Of the packets. The other keys stay in SI units.',
    }),
  ),
  accelUnit: Type.Optional(
    Type.Enum(['m/s2', 'g'], { default: 'm/s2', description: 'Of the packets; g is 9.80665 m/s².' }),
  ),
  gyroRange: Type.Optional(positive({ description: 'The largest rate that it can read, rad/s.' })),
  accelRange: Type.Optional(positive({ description: 'The largest specific force that it can read, m/s².' })),
  gyroNoise: setting(1.7e-3, 'White noise density, rad/s/√Hz.'),
  gyroWalk: setting(1.9e-4, 'Bias random walk, rad/s²/√Hz.'),
  accelNoise: setting(0.02, 'White noise density, m/s²/√Hz.'),
  accelWalk: setting(3e-3, 'Bias random walk, m/s³/√Hz.'),
  gyroBiasSigma: setting(0.01, 'How large the gyro bias may be at power-on, rad/s.'),
  accelBiasSigma: setting(0.1, 'How large the accelerometer bias may be at power-on, m/s².'),
});
export type ImuConfig = Filled<Static<typeof ImuConfigSchema>, 'gyroRange' | 'accelRange'>;

/** Each in SI units. */
export const IMU_UNITS = { 'rad/s': 1, 'deg/s': Math.PI / 180, 'm/s2': 1, g: 9.80665 };

export const ImuPacketSchema = Type.Object({
  ...packetFields,
  gyro: vector("Angular velocity: rad/s, or the rig's gyroUnit.", bounded(1e4)),
  accel: vector("Specific force: m/s², or the rig's accelUnit. +9.81 along up at rest.", bounded(1e4)),
});
export type ImuPacket = Static<typeof ImuPacketSchema>;

const checkPacket = checker(ImuPacketSchema, 'bad_packet');

export const imuProtocol: SensorProtocol<ImuConfig, ImuPacket> = {
  config: ImuConfigSchema,
  packets: { imu: ImuPacketSchema },
  packetChecker: () => checkPacket,
};
