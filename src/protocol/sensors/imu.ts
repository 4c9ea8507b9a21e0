import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import { bounded, closed, type Filled, setting, vector } from '../fields.js';
import { packetFields, type SensorProtocol, sensorFields } from './common.js';

export const ImuConfigSchema = closed({
  type: Type.Literal('imu'),
  ...sensorFields,
  gyroNoise: setting(1.7e-3, 'White noise density, rad/s/√Hz.'),
  gyroWalk: setting(1.9e-4, 'Bias random walk, rad/s²/√Hz.'),
  accelNoise: setting(0.02, 'White noise density, m/s²/√Hz.'),
  accelWalk: setting(3e-3, 'Bias random walk, m/s³/√Hz.'),
  gyroBiasSigma: setting(0.01, 'How large the gyro bias may be at power-on, rad/s.'),
  accelBiasSigma: setting(0.1, 'How large the accelerometer bias may be at power-on, m/s².'),
});
export type ImuConfig = Filled<Static<typeof ImuConfigSchema>>;

export const ImuPacketSchema = Type.Object({
  ...packetFields,
  gyro: vector('Angular velocity, rad/s.', bounded(1e4)),
  accel: vector('Specific force, m/s²: +9.81 along up at rest.', bounded(1e4)),
});
export type ImuPacket = Static<typeof ImuPacketSchema>;

const checkPacket = checker(ImuPacketSchema, 'bad_packet');

export const imuProtocol: SensorProtocol<ImuConfig, ImuPacket> = {
  config: ImuConfigSchema,
  packets: { imu: ImuPacketSchema },
  packetChecker: () => checkPacket,
};
