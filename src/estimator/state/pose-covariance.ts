// The present covariance of the IMU's pose, from a covariance that lags by a transition. It needs only Φ's six rows
//
//   δθ' = δθ + A δb_g,   δp' = δp + T δv + δθ × Δp + B δb_g + C δb_a
//
// and changes nothing in the state. The scale factors and the Earth's rotation are left out.
import { copyVec3 } from '../../math/vec3.js';
import { POSE_SIZE } from './state.js';
import { AT, COLUMN, IMU_SIZE, LAYOUT, type Transition } from './transition.js';

/** Where the parts of a pose transition lie. A matrix is its three columns, and a noise is the variance of one axis. */
const PART = { T: 0, rotationNoise: 1, positionNoise: 2, gyroWalk: 3, accelWalk: 4, Δp: 5, A: 8, B: 17, C: 26 };
export const POSE_TRANSITION_SIZE = 35;

/** A row-major matrix within a flat array. */
export interface MatrixView {
  data: Float64Array;
  at: number;
  stride: number;
}

/** Copies as much of Φ and Q as the covariance of the pose needs. */
export function writePoseTransition({ seconds, noise, columns }: Transition, out: Float64Array, at: number): void {
  out[at + PART.T] = seconds;
  out[at + PART.rotationNoise] = noise.rotation;
  out[at + PART.positionNoise] = noise.position;
  out[at + PART.gyroWalk] = noise.gyroBias;
  out[at + PART.accelWalk] = noise.accelBias;
  copyVec3(columns, AT.force + LAYOUT.position, out, at + PART.Δp);
  for (let j = 0; j < 3; j++) {
    const column = AT.biases + COLUMN * j;
    copyVec3(columns, column + LAYOUT.rotation, out, at + PART.A + 3 * j);
    copyVec3(columns, column + LAYOUT.position, out, at + PART.B + 3 * j);
    copyVec3(columns, column + 3 * COLUMN + LAYOUT.position, out, at + PART.C + 3 * j);
  }
}

const Φ = new Float64Array(POSE_TRANSITION_SIZE);

/** Entry i of M (x, y, z), for the matrix at `M` in Φ. */
const times = (M: number, i: number, x: number, y: number, z: number): number =>
  Φ[M + i] * x + Φ[M + 3 + i] * y + Φ[M + 6 + i] * z;

/**
 * Writes Φ x for each of the `count` rows x of a matrix, as the columns of `out`.
 * @param share the share of the driving noise that the matrix's diagonal gets first
 */
function transform({ data, at, stride }: MatrixView, count: number, share: number, out: Float64Array): void {
  const T = Φ[PART.T];
  const θNoise = share * Φ[PART.rotationNoise];
  const gNoise = share * Φ[PART.gyroWalk];
  const aNoise = share * Φ[PART.accelWalk];
  for (let r = 0, x = at; r < count; r++, x += stride) {
    const θx = data[x] + (r === 0 ? θNoise : 0);
    const θy = data[x + 1] + (r === 1 ? θNoise : 0);
    const θz = data[x + 2] + (r === 2 ? θNoise : 0);
    const gx = data[x + 9] + (r === 9 ? gNoise : 0);
    const gy = data[x + 10] + (r === 10 ? gNoise : 0);
    const gz = data[x + 11] + (r === 11 ? gNoise : 0);
    const ax = data[x + 12] + (r === 12 ? aNoise : 0);
    const ay = data[x + 13] + (r === 13 ? aNoise : 0);
    const az = data[x + 14] + (r === 14 ? aNoise : 0);
    const px = data[x + 3] + T * data[x + 6] + (θy * Φ[PART.Δp + 2] - θz * Φ[PART.Δp + 1]);
    const py = data[x + 4] + T * data[x + 7] + (θz * Φ[PART.Δp] - θx * Φ[PART.Δp + 2]);
    const pz = data[x + 5] + T * data[x + 8] + (θx * Φ[PART.Δp + 1] - θy * Φ[PART.Δp]);
    out[r] = θx + times(PART.A, 0, gx, gy, gz);
    out[count + r] = θy + times(PART.A, 1, gx, gy, gz);
    out[2 * count + r] = θz + times(PART.A, 2, gx, gy, gz);
    out[3 * count + r] = px + times(PART.B, 0, gx, gy, gz) + times(PART.C, 0, ax, ay, az);
    out[4 * count + r] = py + times(PART.B, 1, gx, gy, gz) + times(PART.C, 1, ax, ay, az);
    out[5 * count + r] = pz + times(PART.B, 2, gx, gy, gz) + times(PART.C, 2, ax, ay, az);
  }
}

const ΦP: MatrixView = { data: new Float64Array(POSE_SIZE * IMU_SIZE), at: 0, stride: IMU_SIZE };
const result = new Float64Array(POSE_SIZE ** 2);

/** Φ P Φᵀ + Q, with half of the driving noise on either side of Φ, as in `applyTransition`. */
function propagated(P: MatrixView): Float64Array {
  transform(P, IMU_SIZE, 0.5, ΦP.data);
  transform(ΦP, POSE_SIZE, 0, result);
  for (let i = 0; i < 3; i++) {
    result[(LAYOUT.rotation + i) * (POSE_SIZE + 1)] += Φ[PART.rotationNoise] / 2;
    result[(LAYOUT.position + i) * (POSE_SIZE + 1)] += Φ[PART.positionNoise];
  }
  return result;
}

/** The 6 x 6 covariance of δθ and δp, which is valid until the next call. */
export function poseCovarianceAfter(transition: Transition, P: MatrixView): Float64Array {
  writePoseTransition(transition, Φ, 0);
  return propagated(P);
}

/** The same, to the bit, for a transition that `writePoseTransition` has put at `at`. */
export function poseCovarianceAfterWritten(values: Float64Array, at: number, P: MatrixView): Float64Array {
  for (let k = 0; k < POSE_TRANSITION_SIZE; k++) Φ[k] = values[at + k];
  return propagated(P);
}
