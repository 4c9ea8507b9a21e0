import { apply, applyTransposed, IDENTITY, type Mat3, mul, mulTransposed, row, transpose } from './mat3.js';
import { fromQuaternion, orthonormalize, type Quaternion } from './so3.js';
import { add, scale, type Vec3, vec3, ZERO } from './vec3.js';

/** T_a_b maps a point x in frame b to R x + p in frame a. */
export interface Transform {
  readonly R: Mat3;
  readonly p: Vec3;
}

export const IDENTITY_TRANSFORM: Transform = { R: IDENTITY, p: ZERO };

export const transformPoint = (T: Transform, x: Vec3): Vec3 => add(apply(T.R, x), T.p);

/** T_a_c = compose(T_a_b, T_b_c) */
export const compose = (A: Transform, B: Transform): Transform => ({ R: mul(A.R, B.R), p: transformPoint(A, B.p) });

export const invert = (T: Transform): Transform => ({ R: transpose(T.R), p: scale(applyTransposed(T.R, T.p), -1) });

export const transformOf = ({ position, orientation }: { position: Vec3; orientation: Quaternion }): Transform => ({
  R: fromQuaternion(orientation),
  p: position,
});

type Rows = readonly (readonly number[])[];

/** The upper left 3x3 block, as it was written. */
export const rotationBlock = ([x, y, z]: Rows): Mat3 => [x[0], x[1], x[2], y[0], y[1], y[2], z[0], z[1], z[2]];

export const fromRows = (rows: Rows): Transform => ({
  R: orthonormalize(rotationBlock(rows)),
  p: [rows[0][3], rows[1][3], rows[2][3]],
});

export const toRows = ({ R, p }: Transform): number[][] => [
  [R[0], R[1], R[2], p[0]],
  [R[3], R[4], R[5], p[1]],
  [R[6], R[7], R[8], p[2]],
  [0, 0, 0, 1],
];

/** The 3x3 block of a 6x6 covariance that starts at row i and column j. */
export const covarianceBlock = (covariance: number[], i: number, j: number): Mat3 => [
  ...vec3(covariance, 6 * i + j),
  ...vec3(covariance, 6 * (i + 1) + j),
  ...vec3(covariance, 6 * (i + 2) + j),
];

/** The 6x6 covariance of a pose, in a frame that is turned by R. */
export function turnCovariance(covariance: number[], R: Mat3): number[] {
  return [0, 3].flatMap((i) => {
    const [left, right] = [0, 3].map((j) => mulTransposed(mul(R, covarianceBlock(covariance, i, j)), R));
    return [0, 1, 2].flatMap((k) => [...row(left, k), ...row(right, k)]);
  });
}
