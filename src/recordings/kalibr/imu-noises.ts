// An IMU's noises under Kalibr's names, which EuRoC's files use too.
import Type, { type Static } from 'typebox';
import { positive } from '../../protocol/fields.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';

export const ImuNoisesSchema = Type.Object({
  gyroscope_noise_density: positive(),
  gyroscope_random_walk: positive(),
  accelerometer_noise_density: positive(),
  accelerometer_random_walk: positive(),
});

export type ImuNoises = Pick<ImuConfig, 'gyroNoise' | 'gyroWalk' | 'accelNoise' | 'accelWalk'>;

export const noisesOf = (imu: Static<typeof ImuNoisesSchema>): ImuNoises => ({
  gyroNoise: imu.gyroscope_noise_density,
  gyroWalk: imu.gyroscope_random_walk,
  accelNoise: imu.accelerometer_noise_density,
  accelWalk: imu.accelerometer_random_walk,
});
