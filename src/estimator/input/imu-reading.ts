import { scaledCopy } from '../../math/unboxed.js';
import type { Vec3 } from '../../math/vec3.js';
import { IMU_UNITS, type ImuConfig } from '../../protocol/sensors/imu.js';
import { reorder } from '../../protocol/signed-names.js';

/** A packet's gyro in the IMU's axes, rad/s. */
export const gyroOf = (values: Vec3, { gyroAxes, gyroUnit }: ImuConfig): Vec3 =>
  scaledCopy(gyroAxes ? reorder(values, gyroAxes) : values, IMU_UNITS[gyroUnit]);

/** A packet's specific force in the IMU's axes, m/s². */
export const accelOf = (values: Vec3, { accelAxes, accelUnit }: ImuConfig): Vec3 =>
  scaledCopy(accelAxes ? reorder(values, accelAxes) : values, IMU_UNITS[accelUnit]);
