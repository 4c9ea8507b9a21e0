import { column } from '../../../math/mat3.js';
import { wrapAngle } from '../../../math/so3.js';
import { ZERO } from '../../../math/vec3.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';

/** The yaw of the sensor's x axis, anticlockwise from the world's. */
export function headingModel(pose: SensorPose, yaw: number, variance: number): Measurement {
  const [x, y, z] = column(pose.R, 0);
  const level = x * x + y * y;
  const rotation = [(-x * z) / level, (-y * z) / level, 1] as const;
  return {
    poses: [pose],
    rows: [{ residual: wrapAngle(yaw - Math.atan2(y, x)), variance, byPose: [{ rotation, position: ZERO }] }],
  };
}
