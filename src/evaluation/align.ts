// Each fit gives T_truth_estimate.
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { addMat, apply, fromColumns, IDENTITY, type Mat3, mul, mulTransposed, ZERO_MAT3 } from '../math/mat3.js';
import { IDENTITY_TRANSFORM, type Transform } from '../math/se3.js';
import { nearestRotation } from '../math/small-fit.js';
import { exp, yawOf, yawRotation } from '../math/so3.js';
import { dot, mean, scale, sub, type Vec3, vec3 } from '../math/vec3.js';
import type { Pair } from './pose-error.js';

export type Alignment = 'none' | 'start' | 'yaw' | 'se3';

export interface Fit {
  T_truth_estimate: Transform;
  /** The shape of a path whose positions leave a rotation free, which the orientations then settled. */
  degenerate?: 'standstill' | 'line';
}

/** RMS metres from a point, or from a line, within which a path is that point or line. */
const LEAST_SPREAD = 0.05;
/** A path is a line too if its width is under this share of its length. */
const LEAST_WIDTH = 0.01;

type Side = 'estimate' | 'truth';

const centre = (pairs: Pair[], side: Side): Vec3 => mean(pairs.map((pair) => pair[side].p));

/** The mean of a bᵀ, for the centred positions a of the truth and b of `side`. */
function spread(pairs: Pair[], side: Side): Mat3 {
  const [to, from] = [centre(pairs, 'truth'), centre(pairs, side)];
  return pairs.reduce((sum, pair) => {
    const [a, b] = [sub(pair.truth.p, to), sub(pair[side].p, from)];
    return addMat(sum, fromColumns(scale(a, b[0]), scale(a, b[1]), scale(a, b[2])), 1 / pairs.length);
  }, ZERO_MAT3);
}

/** The sum of the rotations from each estimated orientation to the true one. */
const turns = (pairs: Pair[]): Mat3 =>
  pairs.reduce((sum, { truth, estimate }) => addMat(sum, mulTransposed(truth.R, estimate.R)), ZERO_MAT3);

const decompose = (M: Mat3): SingularValueDecomposition =>
  new SingularValueDecomposition(Matrix.from1DArray(3, 3, [...M]));

/** The rotation about the unit `axis` that is nearest to M. */
function nearestTwist(M: Mat3, axis: Vec3): Mat3 {
  const sine = dot(axis, [M[7] - M[5], M[2] - M[6], M[3] - M[1]]);
  const cosine = M[0] + M[4] + M[8] - dot(axis, apply(M, axis));
  return exp(scale(axis, Math.atan2(sine, cosine)));
}

const nearestYaw = (M: Mat3): Mat3 => yawRotation(yawOf(M));

const withTranslation = (pairs: Pair[], R: Mat3): Transform => ({
  R,
  p: sub(centre(pairs, 'truth'), apply(R, centre(pairs, 'estimate'))),
});

/** The yaw and translation with the least squared position error. */
export const fitYaw = (pairs: Pair[]): Transform => withTranslation(pairs, nearestYaw(spread(pairs, 'estimate')));

function alignYaw(pairs: Pair[], isOriented: boolean): Fit {
  const [xx, , , , yy] = spread(pairs, 'truth');
  if (!isOriented || Math.sqrt(xx + yy) >= LEAST_SPREAD) return { T_truth_estimate: fitYaw(pairs) };
  return { T_truth_estimate: withTranslation(pairs, nearestYaw(turns(pairs))), degenerate: 'standstill' };
}

function alignRigidly(pairs: Pair[], isOriented: boolean): Fit {
  const R = nearestRotation(spread(pairs, 'estimate'));
  const { diagonal, leftSingularVectors } = decompose(spread(pairs, 'truth'));
  const [length, width] = diagonal.map(Math.sqrt);
  if (!isOriented || width >= Math.max(LEAST_SPREAD, LEAST_WIDTH * length))
    return { T_truth_estimate: withTranslation(pairs, R) };
  if (length < LEAST_SPREAD)
    return { T_truth_estimate: withTranslation(pairs, nearestRotation(turns(pairs))), degenerate: 'standstill' };
  const roll = nearestTwist(mulTransposed(turns(pairs), R), vec3(leftSingularVectors.getColumn(0)));
  return { T_truth_estimate: withTranslation(pairs, mul(roll, R)), degenerate: 'line' };
}

/** @param isOriented whether both sides have orientations */
export function align(pairs: Pair[], alignment: Alignment, isOriented: boolean): Fit {
  if (alignment === 'none' || pairs.length === 0) return { T_truth_estimate: IDENTITY_TRANSFORM };
  if (alignment === 'yaw') return alignYaw(pairs, isOriented);
  if (alignment === 'se3') return alignRigidly(pairs, isOriented);
  const first = pairs.slice(0, 1);
  return { T_truth_estimate: withTranslation(first, isOriented ? nearestYaw(turns(first)) : IDENTITY) };
}
