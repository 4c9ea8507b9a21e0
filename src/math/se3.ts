import { apply, applyTransposed, IDENTITY, type Mat3, mul, mulTransposed, transpose, transposedMul } from './mat3.js';
import { fromQuaternion, log, orthonormalize, partialTurn, type Quaternion } from './so3.js';
import { add, lerp, scale, type Vec3, ZERO } from './vec3.js';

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

/** The pose at a share of the way from a to b, which turns and moves at steady rates. */
export const transformBetween = (a: Transform, b: Transform, share: number): Transform => ({
  R: mul(a.R, partialTurn(log(transposedMul(a.R, b.R)), share)),
  p: lerp(a.p, b.p, share),
});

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
// prettier-ignore
export function covarianceBlock(P: readonly number[], i: number, j: number): Mat3 {
  const k = 6 * i + j;
  return [P[k], P[k + 1], P[k + 2], P[k + 6], P[k + 7], P[k + 8], P[k + 12], P[k + 13], P[k + 14]];
}

/** The 6x6 covariance of a pose, in a frame that is turned by R. */
export function turnCovariance(covariance: readonly number[], R: Mat3): number[] {
  const turned = new Array<number>(36);
  for (let i = 0; i < 6; i += 3) {
    for (let j = 0; j < 6; j += 3) {
      const block = mulTransposed(mul(R, covarianceBlock(covariance, i, j)), R);
      for (let k = 0; k < 9; k++) turned[6 * (i + Math.floor(k / 3)) + j + (k % 3)] = block[k];
    }
  }
  return turned;
}
