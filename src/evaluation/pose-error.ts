import { mulTransposed, row } from '../math/mat3.js';
import { compose, covarianceBlock, IDENTITY_TRANSFORM, type Transform, turnCovariance } from '../math/se3.js';
import { log } from '../math/so3.js';
import { cross, dot, sub, type Vec3, vec3 } from '../math/vec3.js';

/** An estimate and the truth at one instant. */
export interface Pair {
  t: number;
  estimate: Transform;
  truth: Transform;
  /** Row-major 6x6, as in a pose message. */
  covariance?: number[];
}

/** Truth minus estimate, along or about the world's axes. Without a covariance, `sigma` and `nees` are NaN. */
export interface AxisErrors {
  error: Vec3;
  sigma: Vec3;
  nees: number;
}

export interface PoseError {
  t: number;
  position: AxisErrors;
  orientation: AxisErrors;
}

export const PARTS = ['position', 'orientation'] as const;
export type Part = (typeof PARTS)[number];

export const DEGREES = 180 / Math.PI;

const UNKNOWN: Vec3 = [NaN, NaN, NaN];

/** The pair with its estimate in another frame. */
export function moved(pair: Pair, T_new_old: Transform): Pair {
  if (T_new_old === IDENTITY_TRANSFORM) return pair;
  const covariance = pair.covariance && turnCovariance(pair.covariance, T_new_old.R);
  return { ...pair, estimate: compose(T_new_old, pair.estimate), covariance };
}

/** NEES is eᵀ P⁻¹ e, by Cramer's rule. A singular P, such as the zeros that ROS sends for "unknown", gives none. */
function axisErrors(error: Vec3, covariance: number[] | undefined, at: number): AxisErrors {
  if (!covariance) return { error, sigma: UNKNOWN, nees: NaN };
  const P = covarianceBlock(covariance, at, at);
  const [a, b, c] = [row(P, 0), row(P, 1), row(P, 2)];
  const determinant = dot(a, cross(b, c));
  if (!(determinant > 0 && a[0] > 0 && cross(a, b)[2] > 0)) return { error, sigma: UNKNOWN, nees: NaN };
  const solved: Vec3 = [dot(error, cross(b, c)), dot(error, cross(c, a)), dot(error, cross(a, b))];
  return { error, sigma: vec3([a[0], b[1], c[2]].map(Math.sqrt)), nees: dot(error, solved) / determinant };
}

export const poseError = ({ t, estimate, truth, covariance }: Pair): PoseError => ({
  t,
  position: axisErrors(sub(truth.p, estimate.p), covariance, 0),
  orientation: axisErrors(log(mulTransposed(truth.R, estimate.R)), covariance, 3),
});
