import type { EnuFrame } from '../../math/geodesy.js';
import { addMat, apply, applyTransposed, mat3, mul, mulTransposed, skew, transpose } from '../../math/mat3.js';
import {
  compose,
  fromRows,
  IDENTITY_TRANSFORM,
  type Transform,
  transformPoint,
  turnCovariance,
} from '../../math/se3.js';
import { toQuaternion, yawOf } from '../../math/so3.js';
import { outgoing } from '../../math/unboxed.js';
import { add, cross, sub, type Vec3, vec3 } from '../../math/vec3.js';
import type { Frame } from '../../protocol/fields.js';
import type { MapAnchor } from '../../protocol/maps.js';
import type { Pose } from '../../protocol/messages.js';
import type { Filter } from '../filter/filter.js';
import { publishedFrameOf } from '../fusion/published-frame.js';
import { poseCovarianceAfter } from '../state/pose-covariance.js';
import { LAYOUT, type Navigation, POSE_SIZE, type State } from '../state/state.js';
import type { PublishedState } from './jumps.js';
import type { Odom } from './odom.js';

/**
 * The covariance of the position and rotation of a frame at `lever` from the IMU. A turn of the IMU moves that frame by
 * δθ × lever.
 */
function bodyCovariance(data: Float64Array, lever: Vec3 | undefined, extraYawVariance: number): number[] {
  const n = POSE_SIZE;
  const { rotation, position } = LAYOUT;
  data[(rotation + 2) * (n + 1)] += extraYawVariance;
  const θθ = mat3(data, rotation * n + rotation, n);
  const θp = mat3(data, rotation * n + position, n);
  let pθ = transpose(θp);
  let pp = mat3(data, position * n + position, n);
  if (lever) {
    const swing = transpose(skew(lever));
    pθ = addMat(pθ, mul(swing, θθ));
    pp = addMat(addMat(pp, mul(swing, θp)), mulTransposed(pθ, swing));
  }
  const values = new Array<number>(36);
  for (let i = 0; i < 3; i++) {
    for (let j = 0; j < 3; j++) {
      const upper = 3 * Math.min(i, j) + Math.max(i, j);
      values[6 * i + j] = pp[upper];
      values[6 * i + j + 3] = values[6 * (j + 3) + i] = pθ[3 * i + j];
      values[6 * (i + 3) + j + 3] = θθ[upper];
    }
  }
  return values;
}

/** Adds the error of reporting a position that lies `offset` from the estimate. */
function addOffset(covariance: number[], offset: Vec3): void {
  for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) covariance[6 * i + j] += offset[i] * offset[j];
}

/** What a pose is built from, besides the state. It seldom changes, and then as a whole. */
export interface PoseFrames {
  frame: Frame;
  resets: number;
  T_imu_body?: number[][];
  T_published_world: Transform;
  T_enu_level: Transform;
  enu?: EnuFrame;
}

/** All that a pose is built from. */
export interface PoseParts {
  frames: PoseFrames;
  status: Pose['status'];
  imu: Pick<Navigation, 'R' | 'p' | 'v'>;
  /** Of the IMU's δθ and δp. Building the pose may change it. */
  covariance: Float64Array;
  /** The position that a standstill holds. */
  reportedPosition?: Vec3;
  rate: Vec3;
  odom: Pick<Odom, 't' | 'R' | 'p'>;
  extraYawVariance: number;
  /** From the position to those of rival estimates, weighted, which the covariance must cover. */
  rivalOffsets: readonly Vec3[];
}

export const framesOf = (filter: Filter): PoseFrames => ({
  frame: filter.status.frame,
  resets: filter.context.memory.resets,
  T_imu_body: filter.context.rig.T_imu_body,
  T_published_world: publishedFrameOf(filter),
  T_enu_level: filter.context.level.T_enu_level,
  enu: filter.context.enu,
});

/** Most robots have no body frame of their own, and work in the frame that they publish. */
const composed = (a: Transform, b: Transform): Transform =>
  a === IDENTITY_TRANSFORM ? b : b === IDENTITY_TRANSFORM ? a : compose(a, b);

export function buildPose(parts: PoseParts): Pose {
  const { frames, imu, reportedPosition, rate, odom } = parts;
  const { frame, T_published_world, enu } = frames;
  const T_imu_body = frames.T_imu_body ? fromRows(frames.T_imu_body) : IDENTITY_TRANSFORM;
  const body = composed(T_published_world, composed({ R: imu.R, p: reportedPosition ?? imu.p }, T_imu_body));
  const odomBody = composed({ R: odom.R, p: odom.p }, T_imu_body);
  const pose: Pose = {
    t: odom.t,
    status: parts.status,
    frame,
    position: outgoing(body.p),
    orientation: toQuaternion(body.R),
    velocity: outgoing(apply(T_published_world.R, add(imu.v, apply(imu.R, cross(rate, T_imu_body.p))))),
    angularVelocity: outgoing(applyTransposed(T_imu_body.R, rate)),
    covariance: bodyCovariance(
      parts.covariance,
      frames.T_imu_body && apply(imu.R, T_imu_body.p),
      parts.extraYawVariance,
    ),
    odom: { position: outgoing(odomBody.p), orientation: toQuaternion(odomBody.R) },
    resets: frames.resets,
  };
  if (reportedPosition) addOffset(pose.covariance, sub(reportedPosition, imu.p));
  for (const offset of parts.rivalOffsets) addOffset(pose.covariance, offset);
  if (T_published_world !== IDENTITY_TRANSFORM) pose.covariance = turnCovariance(pose.covariance, T_published_world.R);
  if (frame === 'enu' && enu) pose.geodetic = enu.toGeodetic(body.p);
  if (frame === 'map' && enu) pose.geodetic = enu.toGeodetic(transformPoint(frames.T_enu_level, body.p));
  return pose;
}

const presentCovariance = ({ transition, covariance }: State): Float64Array =>
  poseCovarianceAfter(transition, { data: covariance.data, at: 0, stride: covariance.dimension });

export const reportPose = (filter: Filter, odom: Odom, extraYawVariance: number, rivalOffsets: readonly Vec3[]): Pose =>
  buildPose({
    frames: framesOf(filter),
    status: filter.poseStatus,
    imu: filter.state.imu,
    covariance: presentCovariance(filter.state),
    reportedPosition: filter.standstill.reportedPosition,
    rate: filter.trajectory.angularVelocity,
    odom,
    extraYawVariance,
    rivalOffsets,
  });

/** Where the frame of the poses lies on the Earth. */
export function publishedAnchor({ context, status: { frame } }: Filter): MapAnchor | undefined {
  if (frame === 'local' || !context.enu) return undefined;
  const { lat, lon, alt } = context.enu.origin;
  return { lat, lon, alt, yaw: frame === 'map' ? (context.map?.anchor?.yaw ?? yawOf(context.level.T_enu_level.R)) : 0 };
}

/** The IMU's state in the frame of the poses. */
export function publishedState(filter: Filter, t: number): PublishedState {
  const { R, p, v } = filter.state.imu;
  const T_published_world = publishedFrameOf(filter);
  if (T_published_world === IDENTITY_TRANSFORM) return { t, R, p, v };
  return { t, ...compose(T_published_world, { R, p }), v: apply(T_published_world.R, v) };
}

/** x, y, z of each point of the filter's local map, in the frame of the poses. */
export function publishedMap(filter: Filter): Float32Array {
  const [points, T_published_world] = [filter.map(), publishedFrameOf(filter)];
  if (T_published_world === IDENTITY_TRANSFORM) return points;
  for (let at = 0; at < points.length; at += 3) points.set(transformPoint(T_published_world, vec3(points, at)), at);
  return points;
}
