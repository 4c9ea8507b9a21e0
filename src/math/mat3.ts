import type { Vec3 } from './vec3.js';

/** Row-major. */
export type Mat3 = readonly [number, number, number, number, number, number, number, number, number];

export const IDENTITY: Mat3 = [1, 0, 0, 0, 1, 0, 0, 0, 1];
export const ZERO_MAT3: Mat3 = [0, 0, 0, 0, 0, 0, 0, 0, 0];

/** The block of a flat array that starts at `at`, and whose rows lie `stride` apart. */
// prettier-ignore
export const mat3 = (values: Float64Array, at: number, stride = 3): Mat3 => [
  values[at], values[at + 1], values[at + 2],
  values[at + stride], values[at + stride + 1], values[at + stride + 2],
  values[at + 2 * stride], values[at + 2 * stride + 1], values[at + 2 * stride + 2],
];

// prettier-ignore
export function writeMat3(out: Float64Array, at: number, A: Mat3): void {
  out[at] = A[0]; out[at + 1] = A[1]; out[at + 2] = A[2];
  out[at + 3] = A[3]; out[at + 4] = A[4]; out[at + 5] = A[5];
  out[at + 6] = A[6]; out[at + 7] = A[7]; out[at + 8] = A[8];
}

export const diagonal = (d: Vec3): Mat3 => [d[0], 0, 0, 0, d[1], 0, 0, 0, d[2]];

export const fromColumns = (x: Vec3, y: Vec3, z: Vec3): Mat3 => [x[0], y[0], z[0], x[1], y[1], z[1], x[2], y[2], z[2]];

export const column = (A: Mat3, j: number): Vec3 => [A[j], A[3 + j], A[6 + j]];

export const row = (A: Mat3, i: number): Vec3 => [A[3 * i], A[3 * i + 1], A[3 * i + 2]];

export const transpose = (A: Mat3): Mat3 => [A[0], A[3], A[6], A[1], A[4], A[7], A[2], A[5], A[8]];

/** skew(a) b = a × b */
export const skew = (a: Vec3): Mat3 => [0, -a[2], a[1], a[2], 0, -a[0], -a[1], a[0], 0];

// prettier-ignore
export const scaleMat = (A: Mat3, k: number): Mat3 => [
  k * A[0], k * A[1], k * A[2],
  k * A[3], k * A[4], k * A[5],
  k * A[6], k * A[7], k * A[8],
];

/** A + k B */
// prettier-ignore
export const addMat = (A: Mat3, B: Mat3, k = 1): Mat3 => [
  A[0] + k * B[0], A[1] + k * B[1], A[2] + k * B[2],
  A[3] + k * B[3], A[4] + k * B[4], A[5] + k * B[5],
  A[6] + k * B[6], A[7] + k * B[7], A[8] + k * B[8],
];

/** A B */
// prettier-ignore
export const mul = (A: Mat3, B: Mat3): Mat3 => [
  A[0] * B[0] + A[1] * B[3] + A[2] * B[6], A[0] * B[1] + A[1] * B[4] + A[2] * B[7], A[0] * B[2] + A[1] * B[5] + A[2] * B[8],
  A[3] * B[0] + A[4] * B[3] + A[5] * B[6], A[3] * B[1] + A[4] * B[4] + A[5] * B[7], A[3] * B[2] + A[4] * B[5] + A[5] * B[8],
  A[6] * B[0] + A[7] * B[3] + A[8] * B[6], A[6] * B[1] + A[7] * B[4] + A[8] * B[7], A[6] * B[2] + A[7] * B[5] + A[8] * B[8],
];

/** A Bᵀ */
// prettier-ignore
export const mulTransposed = (A: Mat3, B: Mat3): Mat3 => [
  A[0] * B[0] + A[1] * B[1] + A[2] * B[2], A[0] * B[3] + A[1] * B[4] + A[2] * B[5], A[0] * B[6] + A[1] * B[7] + A[2] * B[8],
  A[3] * B[0] + A[4] * B[1] + A[5] * B[2], A[3] * B[3] + A[4] * B[4] + A[5] * B[5], A[3] * B[6] + A[4] * B[7] + A[5] * B[8],
  A[6] * B[0] + A[7] * B[1] + A[8] * B[2], A[6] * B[3] + A[7] * B[4] + A[8] * B[5], A[6] * B[6] + A[7] * B[7] + A[8] * B[8],
];

/** Aᵀ B */
export const transposedMul = (A: Mat3, B: Mat3): Mat3 => mul(transpose(A), B);

/** A v */
export const apply = (A: Mat3, v: Vec3): Vec3 => [
  A[0] * v[0] + A[1] * v[1] + A[2] * v[2],
  A[3] * v[0] + A[4] * v[1] + A[5] * v[2],
  A[6] * v[0] + A[7] * v[1] + A[8] * v[2],
];

/** Aᵀ v */
export const applyTransposed = (A: Mat3, v: Vec3): Vec3 => [
  A[0] * v[0] + A[3] * v[1] + A[6] * v[2],
  A[1] * v[0] + A[4] * v[1] + A[7] * v[2],
  A[2] * v[0] + A[5] * v[1] + A[8] * v[2],
];

export const determinant = (A: Mat3): number =>
  A[0] * (A[4] * A[8] - A[5] * A[7]) - A[1] * (A[3] * A[8] - A[5] * A[6]) + A[2] * (A[3] * A[7] - A[4] * A[6]);
