// Finds a hard iron that is too large for the filter to find, since the heading that the filter starts from depends on it.
// The readings m and orientations R of the last turns are fitted by R (m − h) = B, which is linear in h and in the field B.
import { eigen3 } from '../../../math/eigen3.js';
import {
  addMat,
  apply,
  applyTransposed,
  IDENTITY,
  type Mat3,
  scaleMat,
  transposedMul,
  ZERO_MAT3,
} from '../../../math/mat3.js';
import { addScaled, dot, lerp, sub, type Vec3, ZERO } from '../../../math/vec3.js';

/** Means over the readings, of R, m, R m and m · m. */
export interface HardIronFit {
  count: number;
  R: Mat3;
  field: Vec3;
  inWorld: Vec3;
  square: number;
  /** The orientation of the last reading that was taken. */
  last?: Mat3;
}

/** The means fade over this many readings, and are used from this many on. */
const READINGS = { memory: 150, fewest: 20 };
/** A reading is taken once the sensor has turned by about 0.05 rad, so that a long straight does not outweigh the turns. */
const LEAST_TURN_TRACE = 3 - 0.05 ** 2;
/** The share by which an axis must have varied in direction for the hard iron along it to count: that of a third of a turn. */
const LEAST_SPREAD = 0.3;
/** The fit must leave no more than this share of the readings' scatter. A passing disturbance leaves more. */
const LEFT_OVER = 0.1;

export const createHardIronFit = (): HardIronFit => ({ count: 0, R: ZERO_MAT3, field: ZERO, inWorld: ZERO, square: 0 });

/** False if the reading adds nothing, since the sensor has not turned. */
export function extendFit(fit: HardIronFit, R: Mat3, field: Vec3): boolean {
  if (fit.last && fit.last.reduce((trace, value, k) => trace + value * R[k], 0) > LEAST_TURN_TRACE) return false;
  fit.last = R;
  fit.count = Math.min(fit.count + 1, READINGS.memory);
  const share = 1 / fit.count;
  fit.R = addMat(scaleMat(fit.R, 1 - share), R, share);
  fit.field = lerp(fit.field, field, share);
  fit.inWorld = lerp(fit.inWorld, apply(R, field), share);
  fit.square += share * (dot(field, field) - fit.square);
  return true;
}

/** The mean squared distance of R (m − h) from its own mean. */
function scatterOf(fit: HardIronFit, h: Vec3): number {
  const mean = sub(fit.inWorld, apply(fit.R, h));
  return fit.square - 2 * dot(fit.field, h) + dot(h, h) - dot(mean, mean);
}

/** The hard iron, if it explains the readings far better than `present` does. Axes that have not turned keep their value. */
export function betterHardIron(fit: HardIronFit, present: Vec3): Vec3 | undefined {
  if (fit.count < READINGS.fewest) return undefined;
  const N = addMat(IDENTITY, transposedMul(fit.R, fit.R), -1);
  const gradient = sub(sub(fit.field, applyTransposed(fit.R, fit.inWorld)), apply(N, present));
  const { values, vectors } = eigen3(N[0], N[1], N[2], N[4], N[5], N[8]);
  // A turn about one axis spreads two axes alike, so the second value says whether there has been one.
  if (values[1] < LEAST_SPREAD) return undefined;
  const fitted = vectors.reduce(
    (h, axis, k) => (values[k] > LEAST_SPREAD / 3 ? addScaled(h, axis, dot(axis, gradient) / values[k]) : h),
    present,
  );
  return scatterOf(fit, fitted) < LEFT_OVER * scatterOf(fit, present) ? fitted : undefined;
}
