// Poses as ROS messages, and back.
import { applyTransposed } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { fromQuaternion, type Quaternion, toQuaternion } from '../../math/so3.js';
import type { Vec3 } from '../../math/vec3.js';
import type { Pose } from '../../protocol/messages.js';
import type { Vector } from '../../recordings/ros/messages/common.js';
import type { Draft } from './ros-writer.js';

export interface Frames {
  parent: string;
  child: string;
}

export type Placement = Pose['odom'];

const xyz = ([x, y, z]: readonly number[]): object => ({ x, y, z });
const xyzw = ([x, y, z, w]: readonly number[]): object => ({ x, y, z, w });
const UNKNOWN_COVARIANCE = Array<number>(36).fill(0);

/** A nav_msgs/Odometry. With `placement` in place of the pose's own, it has no covariance. */
export function odometryOf(pose: Pose, { parent, child }: Frames, placement?: Placement): Draft {
  const { velocity, angularVelocity } = pose;
  const { position, orientation } = placement ?? pose;
  const linear = applyTransposed(fromQuaternion(pose.orientation), [velocity[0], velocity[1], velocity[2]]);
  // ROS orders it as a pose does: position, then rotation about the fixed axes of the parent frame.
  const covariance = placement ? UNKNOWN_COVARIANCE : pose.covariance;
  return (header) => ({
    header: header(pose.t, parent),
    child_frame_id: child,
    pose: { pose: { position: xyz(position), orientation: xyzw(orientation) }, covariance },
    twist: { twist: { linear: xyz(linear), angular: xyz(angularVelocity) }, covariance: UNKNOWN_COVARIANCE },
  });
}

/** A tf2_msgs/TFMessage of one transform. */
export function tfOf(t: number, { parent, child }: Frames, { R, p }: Transform): Draft {
  const transform = { translation: xyz(p), rotation: xyzw(toQuaternion(R)) };
  return (header) => ({ transforms: [{ header: header(t, parent), child_frame_id: child, transform }] });
}

export type RosQuaternion = Vector & { w: number };

/** Throws unless both are finite, and the quaternion has about unit length. */
export function placementOf(point: Vector, { x, y, z, w }: RosQuaternion): { position: Vec3; orientation: Quaternion } {
  const position: Vec3 = [point.x, point.y, point.z];
  const length = Math.hypot(x, y, z, w);
  if (!position.every(Number.isFinite)) throw new Error('its position is not finite');
  if (!(Math.abs(length - 1) < 0.1)) throw new Error('its quaternion does not have unit length');
  return { position, orientation: [x / length, y / length, z / length, w / length] };
}
