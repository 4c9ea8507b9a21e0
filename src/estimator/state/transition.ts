// The transition Φ and the process noise Q of the IMU's errors, gathered over many steps. The covariance needs them only
// when something reads it, so a step costs no more than integrating Φ's few columns that are neither 0 nor I:
//
//   δθ' = δθ + ...,   δv' = δv + δθ × Δv + ...,   δp' = δp + T δv + δθ × Δp + ...
//
// Δv and Δp are the integrals of the specific force, and "..." is the response to the errors of biases and scale factors.
import { coupleCovariance, type Coupling } from '../../math/congruence.js';
import { IDENTITY, type Mat3, scaleMat, skew } from '../../math/mat3.js';
import { scale, type Vec3 } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';

export type ImuNoise = Pick<ImuConfig, 'gyroNoise' | 'gyroWalk' | 'accelNoise' | 'accelWalk'>;

/** Where each part lies within the IMU's block; a clone has the first two. */
export const LAYOUT = { rotation: 0, position: 3, velocity: 6, gyroBias: 9, accelBias: 12 } as const;
export const IMU_SIZE = 15;
/** A column of Φ has entries for δθ, δp and δv. */
export const COLUMN = 9;
/** Where the columns lie: Δp and Δv, then six columns for the biases and six for the scale factors, the gyro's first. */
export const AT = { force: 0, biases: COLUMN, scales: 7 * COLUMN, end: 13 * COLUMN };

export interface Transition {
  seconds: number;
  readonly columns: Float64Array;
  /** The variances that each axis has gathered. `shared` is the covariance of position and velocity. */
  noise: Record<keyof typeof LAYOUT | 'shared', number>;
}

/** One step. The orientations and the specific forces at its two ends are in the world frame. */
export interface StepMotion {
  dt: number;
  R0: Mat3;
  R1: Mat3;
  f0: Vec3;
  f1: Vec3;
}

const noNoise = (): Transition['noise'] => ({
  rotation: 0,
  position: 0,
  velocity: 0,
  gyroBias: 0,
  accelBias: 0,
  shared: 0,
});

export const createTransition = (): Transition => ({ seconds: 0, columns: new Float64Array(AT.end), noise: noNoise() });

export function clearTransition(Φ: Transition): void {
  Φ.seconds = 0;
  Φ.columns.fill(0);
  Φ.noise = noNoise();
}

/** Advances one axis of a column's δp and δv by an acceleration that goes from a0 to a1. */
function accelerate(columns: Float64Array, axis: number, a0: number, a1: number, dt: number): void {
  columns[axis + LAYOUT.position] += dt * (columns[axis + LAYOUT.velocity] + (dt * (2 * a0 + a1)) / 6);
  columns[axis + LAYOUT.velocity] += (dt * (a0 + a1)) / 2;
}

/** Advances the six columns at `first`. One unit of their errors takes `gyro` and `accel` from the readings' axes. */
function extendColumns(c: Float64Array, first: number, motion: StepMotion, gyro: Vec3, accel: Vec3): void {
  const { dt, R0, R1, f0, f1 } = motion;
  for (let j = 0; j < 3; j++) {
    const at = first + COLUMN * j;
    const k = (-gyro[j] * dt) / 2;
    const x0 = c[at];
    const y0 = c[at + 1];
    const z0 = c[at + 2];
    const x1 = (c[at] += k * (R0[j] + R1[j]));
    const y1 = (c[at + 1] += k * (R0[3 + j] + R1[3 + j]));
    const z1 = (c[at + 2] += k * (R0[6 + j] + R1[6 + j]));
    // A tilt δθ adds the acceleration δθ × f.
    accelerate(c, at, y0 * f0[2] - z0 * f0[1], y1 * f1[2] - z1 * f1[1], dt);
    accelerate(c, at + 1, z0 * f0[0] - x0 * f0[2], z1 * f1[0] - x1 * f1[2], dt);
    accelerate(c, at + 2, x0 * f0[1] - y0 * f0[0], x1 * f1[1] - y1 * f1[0], dt);
    const a = -accel[j];
    accelerate(c, at + 3 * COLUMN, a * R0[j], a * R1[j], dt);
    accelerate(c, at + 3 * COLUMN + 1, a * R0[3 + j], a * R1[3 + j], dt);
    accelerate(c, at + 3 * COLUMN + 2, a * R0[6 + j], a * R1[6 + j], dt);
  }
}

const ONES: Vec3 = [1, 1, 1];

export function extendTransition(Φ: Transition, motion: StepMotion, densities: ImuNoise): void {
  const { columns, noise } = Φ;
  const { dt, f0, f1 } = motion;
  Φ.seconds += dt;
  for (let i = 0; i < 3; i++) accelerate(columns, AT.force + i, f0[i], f1[i], dt);
  extendColumns(columns, AT.biases, motion, ONES, ONES);
  const gained = densities.accelNoise * densities.accelNoise * dt;
  noise.position += dt * (2 * noise.shared + dt * (noise.velocity + gained / 3));
  noise.shared += dt * (noise.velocity + gained / 2);
  noise.velocity += gained;
  noise.rotation += densities.gyroNoise * densities.gyroNoise * dt;
  noise.gyroBias += densities.gyroWalk * densities.gyroWalk * dt;
  noise.accelBias += densities.accelWalk * densities.accelWalk * dt;
}

/** An error δs of a scale factor acts as an error −reading ∘ δs of the bias. The arguments are those negated readings. */
export const extendScaleColumns = (Φ: Transition, motion: StepMotion, gyro: Vec3, accel: Vec3): void =>
  extendColumns(Φ.columns, AT.scales, motion, gyro, accel);

/** The rows of `part` in the three columns at `first`. */
// prettier-ignore
function blockOf(c: Float64Array, first: number, part: number): Mat3 {
  const k = first + part;
  return [
    c[k], c[k + COLUMN], c[k + 2 * COLUMN],
    c[k + 1], c[k + 1 + COLUMN], c[k + 1 + 2 * COLUMN],
    c[k + 2], c[k + 2 + COLUMN], c[k + 2 + 2 * COLUMN],
  ];
}

/** Adds the response to the gyro's three errors at `source`, and to the accelerometer's three after them. */
function addResponse(couplings: Coupling[], c: Float64Array, first: number, source: number): void {
  for (let target = 0; target < COLUMN; target += 3) {
    couplings.push({ target, source, M: blockOf(c, first, target) });
    if (target !== LAYOUT.rotation)
      couplings.push({ target, source: source + 3, M: blockOf(c, first + 3 * COLUMN, target) });
  }
}

/** Φ as a sequence of couplings, each of which reads only errors that those before it have left as they were. */
function couplingsOf({ seconds, columns: c }: Transition, scales: number): Coupling[] {
  const { rotation, position, velocity, gyroBias } = LAYOUT;
  const byTilt = (k: number): Mat3 => skew([-c[k], -c[k + 1], -c[k + 2]]);
  const couplings = [
    { target: position, source: velocity, M: scaleMat(IDENTITY, seconds) },
    { target: position, source: rotation, M: byTilt(AT.force + position) },
    { target: velocity, source: rotation, M: byTilt(AT.force + velocity) },
  ];
  addResponse(couplings, c, AT.biases, gyroBias);
  if (scales > 0) addResponse(couplings, c, AT.scales, scales);
  return couplings;
}

/** On the turning Earth, an error of the orientation turns against it, and one of the velocity twice as fast. */
const earthCouplings = ({ seconds }: Transition, earthRate: Vec3): Coupling[] => [
  { target: LAYOUT.rotation, source: LAYOUT.rotation, M: skew(scale(earthRate, -seconds)) },
  { target: LAYOUT.velocity, source: LAYOUT.velocity, M: skew(scale(earthRate, -2 * seconds)) },
];

/** All of Φ, with the arguments of `applyTransition`. */
export const transitionCouplings = (Φ: Transition, scales = 0, earthRate?: Vec3): Coupling[] => [
  ...couplingsOf(Φ, scales),
  ...(earthRate ? earthCouplings(Φ, earthRate) : []),
];

/** Adds half of the noise that drives other errors. With the other half after Φ, that is the trapezoid rule for Q. */
function addHalfNoise({ noise }: Transition, P: Float64Array, n: number): void {
  for (let i = 0; i < 3; i++) {
    P[(LAYOUT.rotation + i) * (n + 1)] += noise.rotation / 2;
    P[(LAYOUT.gyroBias + i) * (n + 1)] += noise.gyroBias / 2;
    P[(LAYOUT.accelBias + i) * (n + 1)] += noise.accelBias / 2;
  }
}

/**
 * P ← Φ P Φᵀ + Q, for an n x n covariance that starts with the IMU's block. n must be even.
 * @param scales the offset of the IMU's scale factors in the state; 0 if they are not in it
 */
export function applyTransition(Φ: Transition, P: Float64Array, n: number, scales = 0, earthRate?: Vec3): void {
  addHalfNoise(Φ, P, n);
  coupleCovariance(P, n, couplingsOf(Φ, scales));
  if (earthRate) coupleCovariance(P, n, earthCouplings(Φ, earthRate));
  addHalfNoise(Φ, P, n);
  for (let p = LAYOUT.position, v = LAYOUT.velocity; p < LAYOUT.velocity; p++, v++) {
    P[p * n + p] += Φ.noise.position;
    P[p * n + v] += Φ.noise.shared;
    P[v * n + p] += Φ.noise.shared;
    P[v * n + v] += Φ.noise.velocity;
  }
}
