// Twists and poses, which ROS wraps in up to two layers: one with a covariance, one with a header.
import { FARTHEST } from '../../../protocol/fields.js';
import type { PoseConfig } from '../../../protocol/sensors/pose.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import { type Reading, type Vector, xyz } from './common.js';

interface Twist {
  twist?: Twist;
  linear: Vector;
  angular: Vector;
}

type Quaternion = Vector & { w: number };

interface Pose {
  pose?: Pose;
  transform?: { translation: Vector; rotation: Quaternion };
  covariance?: ArrayLike<number>;
  position: Vector;
  orientation: Quaternion;
}

export const twistReader =
  ({ input }: WheelConfig) =>
  (message: Twist): Reading => {
    const { linear, angular } = message.twist?.twist ?? message.twist ?? message;
    return input === 'speed' ? { v: linear.x } : { v: linear.x, w: angular.z };
  };

/** Planar localizers leave some axes at 0, and others write -1 or NaN. Those axes get the rig's noise. */
function completed(covariance: ArrayLike<number>, { noise }: PoseConfig): number[] | undefined {
  const isStated = [0, 1, 2, 3, 4, 5].map((axis) => covariance[7 * axis] > 0);
  if (!isStated.includes(true)) return undefined;
  return Array.from({ length: 36 }, (_, k) => {
    const [row, column] = [Math.floor(k / 6), k % 6];
    if (isStated[row] && isStated[column]) return Math.min(covariance[k], FARTHEST ** 2);
    return row === column ? (row < 3 ? noise.position : noise.orientation) ** 2 : 0;
  });
}

export const poseReader =
  (config: PoseConfig) =>
  (message: Pose): Reading => {
    const { position, orientation } = message.transform
      ? { position: message.transform.translation, orientation: message.transform.rotation }
      : (message.pose?.pose ?? message.pose ?? message);
    const covariance = completed(message.pose?.covariance ?? message.covariance ?? [], config);
    return {
      position: xyz(position),
      orientation: [...xyz(orientation), orientation.w],
      ...(covariance && { covariance }),
    };
  };
