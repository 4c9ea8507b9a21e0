// Chains a sensor's model through its mount, its time offset and the interpolated clones to the error state.
import type { LinearSystem } from '../../math/kalman.js';
import { applyTransposed } from '../../math/mat3.js';
import { add, dot, type Vec3, ZERO } from '../../math/vec3.js';
import { Jacobian } from '../state/jacobian.js';
import { LAYOUT, POSE_SIZE, poseBlock } from '../state/state.js';
import type { PoseVariance } from '../trajectory/error-model.js';
import type { ImuPose, Trajectory } from '../trajectory/trajectory.js';
import type { Calibration } from './calibration.js';
import { type Measurement, type PoseGradient, type Row, type SensorPose, throughLever } from './measurement.js';

/** Seconds over which the accelerometer's noise makes an interpolated velocity wander. */
const VELOCITY_HORIZON = 0.25;
/** A rate within this many sigmas of its own noise is not taken for motion. */
export const EXCITATION_SIGMAS = 3;

const covarianceOf = (a: PoseGradient, b: PoseGradient, variance: PoseVariance): number =>
  variance.rotation * dot(a.rotation, b.rotation) + variance.position * dot(a.position, b.position);

/** @param gradients of each row by the pose */
function addClones(jacobian: Jacobian, gradients: PoseGradient[], pose: ImuPose): void {
  for (const { node, weight, rotationByRotation: A, positionByRotation: B } of pose.nodes) {
    // At a clone's own time the other nodes have no say.
    if (weight === 0) continue;
    const sums = jacobian.by(poseBlock(node));
    for (let row = 0; row < gradients.length; row++) {
      const { rotation: r, position: p } = gradients[row];
      for (let j = 0, at = POSE_SIZE * row; j < 3; j++, at++) {
        sums[at + LAYOUT.rotation] +=
          r[0] * A[j] + r[1] * A[3 + j] + r[2] * A[6 + j] + p[0] * B[j] + p[1] * B[3 + j] + p[2] * B[6 + j];
        sums[at + LAYOUT.position] += weight * p[j];
      }
    }
  }
}

/** Noise in the rates would pass for motion, and make the offset of a robot at rest or cruising seem observable. */
function byTimeOffset(row: Row, byImu: PoseGradient[], poses: SensorPose[], { noise, period }: Trajectory): number {
  const rateNoise = {
    rotation: period > 0 ? noise.gyroNoise ** 2 / period : 0,
    position: noise.accelNoise ** 2 * VELOCITY_HORIZON,
  };
  let [slope, variance] = [0, 0];
  byImu.forEach((gradient, k) => {
    slope += dot(gradient.rotation, poses[k].imu.angularVelocity) + dot(gradient.position, poses[k].imu.velocity);
    variance += covarianceOf(gradient, gradient, rateNoise);
  });
  slope = row.byTimeOffset ?? slope;
  return slope * slope > EXCITATION_SIGMAS ** 2 * variance ? slope : 0;
}

function noiseOf({ poses, rows, correlations = [] }: Measurement, byImu: PoseGradient[][]): number[] {
  const m = rows.length;
  const noise = new Array<number>(m * m).fill(0);
  for (let i = 0; i < m; i++) {
    noise[i * m + i] = rows[i].variance;
    for (let j = 0; j < m; j++) {
      for (let k = 0; k < poses.length; k++)
        noise[i * m + j] += covarianceOf(byImu[i][k], byImu[j][k], poses[k].imu.variance);
    }
  }
  for (const [i, j, covariance] of correlations) {
    noise[i * m + j] += covariance;
    noise[j * m + i] += covariance;
  }
  return noise;
}

export function linearize(measurement: Measurement, trajectory: Trajectory, calibration?: Calibration): LinearSystem {
  const { poses, rows } = measurement;
  const { rotation, translation, timeOffset, intrinsics } = calibration ?? {};
  const jacobian = new Jacobian(rows.length);
  const byImu = rows.map((row) => row.byPose.map((gradient, k) => throughLever(gradient, poses[k])));
  const sumOverPoses = (term: (pose: SensorPose, k: number) => Vec3): Vec3 => poses.map(term).reduce(add, ZERO);
  poses.forEach((pose, k) =>
    addClones(
      jacobian,
      byImu.map((gradients) => gradients[k]),
      pose.imu,
    ),
  );
  rows.forEach((row, i) => {
    if (rotation?.block) {
      jacobian.add(
        i,
        rotation.block,
        row.byMountRotation ?? sumOverPoses(({ R }, k) => applyTransposed(R, row.byPose[k].rotation)),
      );
    }
    if (translation?.block)
      jacobian.add(
        i,
        translation.block,
        sumOverPoses(({ imu }, k) => applyTransposed(imu.R, row.byPose[k].position)),
      );
    if (timeOffset?.block) jacobian.add(i, timeOffset.block, [byTimeOffset(row, byImu[i], poses, trajectory)]);
    if (intrinsics?.block && row.byIntrinsics) jacobian.add(i, intrinsics.block, row.byIntrinsics);
    for (const { block, values } of row.byBlocks ?? []) jacobian.add(i, block, values);
  });
  return { ...jacobian.toDense(), residual: rows.map((row) => row.residual), noise: noiseOf(measurement, byImu) };
}
