// Chains a sensor's model through its mount, its time offset and the interpolated clones to the error state.
import type { LinearSystem } from '../../math/kalman.js';
import { applyTransposed } from '../../math/mat3.js';
import { add, dot, type Vec3, ZERO } from '../../math/vec3.js';
import { Jacobian } from '../state/jacobian.js';
import { denoisedOrientation } from '../trajectory/denoised.js';
import type { PoseVariance } from '../trajectory/error-model.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { Calibration } from './calibration.js';
import { addClones } from './clone-terms.js';
import { type Measurement, type PoseGradient, type SensorPose, throughLever } from './measurement.js';
import { addVelocityNoise, addVelocityTerms } from './velocity-terms.js';

/** Seconds over which the accelerometer's noise makes an interpolated velocity wander. */
const VELOCITY_HORIZON = 0.25;
/** A rate within this many sigmas of its own noise is not taken for motion. */
export const EXCITATION_SIGMAS = 3;

const covarianceOf = (a: PoseGradient, b: PoseGradient, variance: PoseVariance): number =>
  variance.rotation * dot(a.rotation, b.rotation) + variance.position * dot(a.position, b.position);

/**
 * A row's own derivative by the time offset comes from single IMU samples, so it counts only where their noise cannot
 * explain it.
 */
function ownTimeSlope(slope: number, byImu: PoseGradient[], { noise, sampleVariance }: Trajectory): number {
  const rateNoise = { rotation: sampleVariance, position: noise.accelNoise ** 2 * VELOCITY_HORIZON };
  const variance = byImu.reduce((sum, gradient) => sum + covarianceOf(gradient, gradient, rateNoise), 0);
  return slope * slope > EXCITATION_SIGMAS ** 2 * variance ? slope : 0;
}

const timeSlope = (byImu: PoseGradient[], poses: SensorPose[], rates: Vec3[]): number =>
  byImu.reduce(
    (sum, { rotation, position }, k) => sum + dot(rotation, rates[k]) + dot(position, poses[k].imu.velocity),
    0,
  );

function noiseOf({ poses, rows, correlations = [] }: Measurement, byImu: PoseGradient[][]): number[] {
  const m = rows.length;
  const noise = new Array<number>(m * m).fill(0);
  for (let i = 0; i < m; i++) {
    noise[i * m + i] = rows[i].variance * (rows[i].whiteShare ?? 1);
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
  const { noise } = trajectory;
  const orientations = translation?.block
    ? poses.map(({ imu, R_denoised }) => R_denoised ?? denoisedOrientation(imu, noise.gyroNoise))
    : [];
  const rates = timeOffset?.block ? poses.map(({ imu }) => trajectory.denoisedRateOf(imu)) : [];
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
        sumOverPoses((_, k) => applyTransposed(orientations[k], row.byPose[k].position)),
      );
    if (timeOffset?.block) {
      const slope =
        row.byTimeOffset === undefined
          ? timeSlope(byImu[i], poses, rates)
          : ownTimeSlope(row.byTimeOffset, byImu[i], trajectory);
      jacobian.add(i, timeOffset.block, [slope]);
    }
    if (intrinsics?.block && row.byIntrinsics) jacobian.add(i, intrinsics.block, row.byIntrinsics);
    for (const { block, values } of row.byBlocks ?? []) jacobian.add(i, block, values);
  });
  const rowNoise = noiseOf(measurement, byImu);
  if (rows.some(({ byVelocity }) => byVelocity)) {
    addVelocityTerms(jacobian, measurement, trajectory, calibration);
    addVelocityNoise(rowNoise, measurement, trajectory);
  }
  const { columns, H } = jacobian.toDense();
  return { columns, H, residual: rows.map((row) => row.residual), noise: rowNoise };
}
