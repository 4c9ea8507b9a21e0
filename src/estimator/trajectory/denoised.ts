// The Jacobian by a lever arm is the orientation, and the Jacobian by a time offset is the turn rate. Both hold the
// gyro's latest noise, which is in the residuals too, and so would bias the calibration. These Jacobians therefore use
// a smoothed motion, plus only that part of the gyro's departure from it which noise cannot explain.
import { apply, type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import { exp, log } from '../../math/so3.js';
import { add, dot, scale, sub, type Vec3 } from '../../math/vec3.js';
import { endOf, type InertialPath, pathAt, startOf } from './inertial-path.js';
import { interpolate, type InterpolatedPose } from './interpolate.js';

const NOISE_SIGMAS = 6;
/**
 * Seconds on either side over which the turn rate is averaged. The sides are equal, so that the noise before and after
 * cancels.
 */
export const REACH = 0.05;

/** Shrinks a vector by the share that noise of this variance on each axis may explain. */
export const beyondNoise = (departure: Vec3, variance: number): Vec3 =>
  scale(departure, Math.max(1 - (NOISE_SIGMAS ** 2 * variance) / dot(departure, departure), 0) || 0);

/** The orientation on the polynomial through the clones, plus the gyro's departure from it beyond noise. */
export function denoisedOrientation({ t, R, nodes }: InterpolatedPose, gyroNoise: number): Mat3 {
  if (nodes.length < 2) return R;
  const smooth = interpolate(
    nodes.map(({ node }) => node),
    t,
  ).R;
  const bridge = (gyroNoise ** 2 * (nodes[1].node.t - nodes[0].node.t)) / 4;
  return mul(exp(beyondNoise(log(mulTransposed(R, smooth)), bridge)), smooth);
}

/**
 * The mean turn rate within REACH, plus the sample's departure from it beyond noise.
 * @param sampleVariance the variance of one reading of the gyro
 */
export function denoisedRate(
  { t, R, angularVelocity }: InterpolatedPose,
  path: InertialPath,
  sampleVariance: number,
): Vec3 {
  const reach = Math.min(REACH, t - startOf(path), endOf(path) - t);
  if (reach < 1e-3) return angularVelocity;
  const [before, here, after] = [t - reach, t, t + reach].map((time) => pathAt(path, time));
  const inPath = sub(scale(log(mulTransposed(after.R, before.R)), 0.5 / reach), apply(here.R, here.rate));
  const toMean = apply(mulTransposed(R, here.R), inPath);
  return add(add(angularVelocity, toMean), beyondNoise(scale(toMean, -1), sampleVariance));
}
