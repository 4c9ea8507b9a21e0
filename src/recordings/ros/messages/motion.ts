// Twists and poses, which ROS wraps in up to two layers: one with a covariance, one with a header.
import { applyTransposed } from '../../../math/mat3.js';
import { fromQuaternion } from '../../../math/so3.js';
import { type Vec3, vec3 } from '../../../math/vec3.js';
import { FARTHEST } from '../../../protocol/fields.js';
import type { OdometryPacket } from '../../../protocol/sensors/odometry.js';
import type { PoseConfig } from '../../../protocol/sensors/pose.js';
import type { VelocityPacket } from '../../../protocol/sensors/velocity.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import { badMessage, measured, type Reading, sigmaOf, type Vector, xyz } from './common.js';

interface Twist {
  twist?: Twist;
  vector?: Vector;
  covariance?: ArrayLike<number>;
  linear: Vector;
  angular: Vector;
}

export type Quaternion = Vector & { w: number };

export interface Pose {
  pose?: Pose;
  transform?: { translation: Vector; rotation: Quaternion };
  covariance?: ArrayLike<number>;
  position: Vector;
  orientation: Quaternion;
}

const twistIn = (message: Twist): Twist => message.twist?.twist ?? message.twist ?? message;

export const poseIn = (message: Pose): Pick<Pose, 'position' | 'orientation'> =>
  message.transform
    ? { position: message.transform.translation, orientation: message.transform.rotation }
    : (message.pose?.pose ?? message.pose ?? message);

export const poseCovarianceIn = (message: Pose): ArrayLike<number> =>
  message.pose?.covariance ?? message.covariance ?? [];

/** Nothing for a quaternion that its driver left at zero, or filled with NaN. */
export function orientationOf(quaternion: Quaternion): number[] | null {
  const { x, y, z, w } = quaternion;
  return [x, y, z, w].map(measured).includes(null) || Math.hypot(x, y, z, w) === 0 ? null : [x, y, z, w];
}

/** A twist that is in the world's axes, in those of the message's pose; undefined if it has no pose. */
function linearInBody(message: Twist & Partial<Pose>): Vec3 | undefined {
  const orientation = message.pose && orientationOf(poseIn(message.pose).orientation);
  return orientation ? applyTransposed(fromQuaternion(orientation), vec3(xyz(twistIn(message).linear))) : undefined;
}

export function readWorldVelocity(message: Twist): Pick<VelocityPacket, 'velocity'> {
  const velocity = linearInBody(message);
  if (!velocity) throw badMessage('has no orientation to turn its twist by', 'Name a topic of nav_msgs/Odometry.');
  return { velocity: velocity.map(measured) };
}

/** The length of a twist in the world's axes. It is negative in reverse, if the message has a pose to tell that by. */
function speedInWorld(message: Twist): number {
  const forward = linearInBody(message)?.[0] ?? 0;
  return (forward < 0 ? -1 : 1) * Math.hypot(...xyz(twistIn(message).linear));
}

export function readVelocity(message: Twist): Pick<VelocityPacket, 'velocity' | 'sigma'> {
  const covariance = message.twist?.covariance ?? message.covariance ?? [];
  const sigma = [0, 7, 14].map((k) => sigmaOf(covariance[k]));
  const velocity = xyz(message.vector ?? twistIn(message).linear).map((value, axis) =>
    sigma[axis] === null ? null : measured(value),
  );
  return { velocity, ...(sigma.some(Boolean) && { sigma }) };
}

/** Its covariance is that of the whole way so far, and says nothing of a step. */
export function readOdometry(message: Pose): Pick<OdometryPacket, 'position' | 'orientation'> {
  const { position, orientation } = poseIn(message);
  return { position: xyz(position).map(measured), orientation: orientationOf(orientation) };
}

export const twistReader =
  ({ input, twistFrame }: WheelConfig) =>
  (message: Twist): Reading => {
    const { linear, angular } = twistIn(message);
    const v = twistFrame === 'world' ? speedInWorld(message) : linear.x;
    return input === 'speed' ? { v } : { v, w: angular.z };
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
    const { position, orientation } = poseIn(message);
    const covariance = completed(poseCovarianceIn(message), config);
    return {
      position: xyz(position),
      orientation: [...xyz(orientation), orientation.w],
      ...(covariance && { covariance }),
    };
  };
