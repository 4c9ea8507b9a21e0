import type { ImuHalf } from '../../../protocol/sensors/imu.js';
import { badMessage, type Reading, type Vector, xyz } from './common.js';

interface Imu {
  angular_velocity: Vector;
  linear_acceleration: Vector;
  angular_velocity_covariance?: ArrayLike<number>;
  linear_acceleration_covariance?: ArrayLike<number>;
}

/** A covariance of -1 marks a reading as absent, but some drivers also put it beside real ones. */
function measured(message: Imu, field: 'angular_velocity' | 'linear_acceleration'): number[] {
  const values = xyz(message[field]);
  if (message[`${field}_covariance`]?.[0] === -1 && values.every((value) => value === 0))
    throw badMessage(
      `has no ${field}`,
      "Name a topic that has it. If the two come apart, topic is the gyro's and accelTopic the accelerometer's.",
    );
  return values;
}

const FIELDS = { gyro: 'angular_velocity', accel: 'linear_acceleration' } as const;

/** Whatever the message has for the other half is ignored. */
export const halfReader =
  (half: ImuHalf) =>
  (message: Imu | { vector: Vector }): Reading => ({
    [half]: 'vector' in message ? xyz(message.vector) : measured(message, FIELDS[half]),
  });

export const fromImu = (message: Imu): Reading => ({
  gyro: measured(message, 'angular_velocity'),
  accel: measured(message, 'linear_acceleration'),
});
