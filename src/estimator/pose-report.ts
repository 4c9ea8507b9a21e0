import { addMat, apply, applyTransposed, type Mat3, mul, mulTransposed, skew, transpose } from '../math/mat3.js';
import { compose, fromRows, IDENTITY_TRANSFORM } from '../math/se3.js';
import { toQuaternion } from '../math/so3.js';
import { outgoing } from '../math/unboxed.js';
import { add, cross, sub, type Vec3 } from '../math/vec3.js';
import type { Pose } from '../protocol/messages.js';
import type { Filter } from './filter.js';
import type { Odom } from './odom.js';
import { read } from './state/covariance.js';
import { partOf, type State } from './state/state.js';

/** Of the position and rotation of a frame at `lever` from the IMU, which a turn of the IMU swings by δθ × lever. */
function poseCovariance({ covariance, imu }: State, lever: Vec3, extraYawVariance: number): number[] {
  const [rotation, position] = [partOf(imu, 'rotation'), partOf(imu, 'position')];
  const block = (rows: typeof rotation, columns: typeof rotation): Mat3 =>
    read(covariance, rows, columns) as unknown as Mat3;
  const swing = transpose(skew(lever));
  const θθ = addMat(block(rotation, rotation), [0, 0, 0, 0, 0, 0, 0, 0, extraYawVariance]);
  const θp = block(rotation, position);
  const pθ = addMat(transpose(θp), mul(swing, θθ));
  const pp = addMat(addMat(block(position, position), mul(swing, θp)), mulTransposed(pθ, swing));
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

/** A position that is reported at `offset` from the estimate is that much less sure. */
function addOffset(covariance: number[], offset: Vec3): void {
  for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) covariance[6 * i + j] += offset[i] * offset[j];
}

export function reportPose(filter: Filter, odom: Odom, extraYawVariance: number): Pose {
  const { session, state, standing, trajectory } = filter;
  const { imu } = state;
  const T_imu_body = session.rig.T_imu_body ? fromRows(session.rig.T_imu_body) : IDENTITY_TRANSFORM;
  const { pin } = filter.standstill;
  const body = compose({ R: imu.R, p: pin ?? imu.p }, T_imu_body);
  const odomBody = compose(odom, T_imu_body);
  const rate = trajectory.angularVelocity;
  const pose: Pose = {
    t: odom.t,
    status: filter.status,
    frame: standing.frame,
    position: outgoing(body.p),
    orientation: toQuaternion(body.R),
    velocity: outgoing(add(imu.v, apply(imu.R, cross(rate, T_imu_body.p)))),
    angularVelocity: outgoing(applyTransposed(T_imu_body.R, rate)),
    covariance: poseCovariance(state, apply(imu.R, T_imu_body.p), extraYawVariance),
    odom: { position: outgoing(odomBody.p), orientation: toQuaternion(odomBody.R) },
    resets: session.memory.resets,
  };
  if (pin) addOffset(pose.covariance, sub(pin, imu.p));
  if (standing.frame === 'enu' && session.enu) pose.geodetic = session.enu.toGeodetic(body.p);
  return pose;
}
