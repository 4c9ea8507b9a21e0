// The Jacobian by a lever arm is the orientation, and by a time offset the turn rate. Both hold the gyro's latest noise,
// which is in the residuals too: it would pass for motion, and pull the calibration. So these Jacobians follow a smooth
// version of the motion, and of the gyro's departure from it only what its noise cannot explain.
import { apply, type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import { exp, log } from '../../math/so3.js';
import { add, dot, scale, sub, type Vec3 } from '../../math/vec3.js';
import { last } from '../time.js';
import { type InertialPath, pathAt } from './inertial-path.js';
import { interpolate, type InterpolatedPose } from './interpolate.js';

const NOISE_SIGMAS = 6;
/** Seconds on either side over which the rate is averaged. Both alike, so that the noise before and after cancels. */
export const REACH = 0.05;

const beyondNoise = (departure: Vec3, variance: number): Vec3 =>
  scale(departure, Math.max(1 - (NOISE_SIGMAS ** 2 * variance) / dot(departure, departure), 0) || 0);

/** The polynomial through the clones. */
export function steadyOrientation({ t, R, nodes }: InterpolatedPose, gyroNoise: number): Mat3 {
  if (nodes.length < 2) return R;
  const smooth = interpolate(
    nodes.map(({ node }) => node),
    t,
  ).R;
  const bridge = (gyroNoise ** 2 * (nodes[1].node.t - nodes[0].node.t)) / 4;
  return mul(exp(beyondNoise(log(mulTransposed(R, smooth)), bridge)), smooth);
}

/** @param sampleVariance of one reading of the gyro */
export function steadyRate(
  { t, R, angularVelocity }: InterpolatedPose,
  path: InertialPath,
  sampleVariance: number,
): Vec3 {
  const reach = Math.min(REACH, t - path[0].t, last(path).t - t);
  if (reach < 1e-3) return angularVelocity;
  const [before, here, after] = [t - reach, t, t + reach].map((time) => pathAt(path, time));
  const inPath = sub(scale(log(mulTransposed(after.R, before.R)), 0.5 / reach), apply(here.R, here.rate));
  const toMean = apply(mulTransposed(R, here.R), inPath);
  return add(add(angularVelocity, toMean), beyondNoise(scale(toMean, -1), sampleVariance));
}
