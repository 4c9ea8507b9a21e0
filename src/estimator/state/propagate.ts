// One IMU step. Rates are taken to change linearly between two samples.
import { addMat, apply, type Mat3, mul, scaleMat, skew } from '../../math/mat3.js';
import { exp } from '../../math/so3.js';
import { add, addScaled, cross, lerp, scale, sub, type Vec3 } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import { IMU_SIZE, LAYOUT, type Navigation, type State } from './state.js';

export interface ImuReading {
  t: number;
  gyro: Vec3;
  accel: Vec3;
}

/** The motion between two samples, biases removed, in the body frame at each end. */
export interface ImuStep {
  dt: number;
  rate0: Vec3;
  rate1: Vec3;
  force0: Vec3;
  force1: Vec3;
  /** R_body0_body1 */
  turn: Mat3;
}

export type ImuNoise = Pick<ImuConfig, 'gyroNoise' | 'gyroWalk' | 'accelNoise' | 'accelWalk'>;

/** The rotation vector of `dt` seconds of a rate that goes from rate0 to rate1, with the coning term. */
export const integrateRate = (rate0: Vec3, rate1: Vec3, dt: number): Vec3 =>
  addScaled(scale(add(rate0, rate1), dt / 2), cross(rate0, rate1), (dt * dt) / 12);

export function imuStep(
  from: ImuReading,
  to: ImuReading,
  { gyroBias, accelBias }: Pick<Navigation, 'gyroBias' | 'accelBias'>,
): ImuStep {
  const dt = to.t - from.t;
  const rate0 = sub(from.gyro, gyroBias);
  const rate1 = sub(to.gyro, gyroBias);
  const turn = exp(integrateRate(rate0, rate1, dt));
  return { dt, rate0, rate1, force0: sub(from.accel, accelBias), force1: sub(to.accel, accelBias), turn };
}

/** The position after `dt` seconds of an acceleration that goes from a0 to a1. */
export const integratePosition = (p: Vec3, v: Vec3, a0: Vec3, a1: Vec3, dt: number): Vec3 =>
  addScaled(addScaled(p, v, dt), lerp(a0, a1, 1 / 3), (dt * dt) / 2);

export const integrateVelocity = (v: Vec3, a0: Vec3, a1: Vec3, dt: number): Vec3 => addScaled(v, add(a0, a1), dt / 2);

/** The blocks of the transition matrix that are neither 0 nor I; position by velocity is dt I. */
interface Transition {
  dt: number;
  /** Rotation by gyro bias, and velocity by accelerometer bias. */
  byBias: Mat3;
  velocityByRotation: Mat3;
  velocityByGyroBias: Mat3;
  positionByRotation: Mat3;
  positionByAccelBias: Mat3;
}

/** R0, R1 and the specific forces f0, f1 are in the world frame. */
function transitionOf(R0: Mat3, R1: Mat3, f0: Vec3, f1: Vec3, dt: number): Transition {
  const byBias = scaleMat(addMat(R0, R1), -dt / 2);
  return {
    dt,
    byBias,
    velocityByRotation: skew(scale(add(f0, f1), -dt / 2)),
    velocityByGyroBias: mul(skew(scale(f1, -dt / 2)), byBias),
    positionByRotation: skew(scale(lerp(f0, f1, 1 / 3), (-dt * dt) / 2)),
    positionByAccelBias: scaleMat(addMat(R0, R1, 0.5), (-dt * dt) / 3),
  };
}

/** x ← Φ x for 15 vectors of 15 entries: the first starts at `start`, entries lie `step` apart and vectors `next`. */
function applyTransition(Φ: Transition, data: Float64Array, start: number, step: number, next: number): void {
  const {
    dt,
    byBias: B,
    velocityByRotation: V,
    velocityByGyroBias: G,
    positionByRotation: S,
    positionByAccelBias: A,
  } = Φ;
  for (let k = 0, at = start; k < IMU_SIZE; k++, at += next) {
    const θ = at + LAYOUT.rotation * step;
    const p = at + LAYOUT.position * step;
    const v = at + LAYOUT.velocity * step;
    const g = at + LAYOUT.gyroBias * step;
    const a = at + LAYOUT.accelBias * step;
    // prettier-ignore
    const θx = data[θ], θy = data[θ + step], θz = data[θ + 2 * step],
      gx = data[g], gy = data[g + step], gz = data[g + 2 * step],
      ax = data[a], ay = data[a + step], az = data[a + 2 * step];
    for (let i = 0, r = 0; r < 9; i += step, r += 3) {
      const fromGyroBias = G[r] * gx + G[r + 1] * gy + G[r + 2] * gz;
      data[p + i] += dt * (data[v + i] + fromGyroBias / 3) + (S[r] * θx + S[r + 1] * θy + S[r + 2] * θz);
      data[p + i] += A[r] * ax + A[r + 1] * ay + A[r + 2] * az;
      data[v + i] +=
        fromGyroBias + (V[r] * θx + V[r + 1] * θy + V[r + 2] * θz) + (B[r] * ax + B[r + 1] * ay + B[r + 2] * az);
      data[θ + i] += B[r] * gx + B[r + 1] * gy + B[r + 2] * gz;
    }
  }
}

/** The noise is the same on every axis, so it is the same in the world frame. */
function addProcessNoise(data: Float64Array, corner: number, n: number, noise: ImuNoise, dt: number): void {
  const { rotation, position, velocity, gyroBias, accelBias } = LAYOUT;
  const velocityVariance = noise.accelNoise * noise.accelNoise * dt;
  for (let axis = 0, at = corner; axis < 3; axis++, at += n + 1) {
    data[at + rotation * (n + 1)] += noise.gyroNoise * noise.gyroNoise * dt;
    data[at + position * (n + 1)] += (velocityVariance * dt * dt) / 3;
    data[at + position * n + velocity] += (velocityVariance * dt) / 2;
    data[at + velocity * n + position] += (velocityVariance * dt) / 2;
    data[at + velocity * (n + 1)] += velocityVariance;
    data[at + gyroBias * (n + 1)] += noise.gyroWalk * noise.gyroWalk * dt;
    data[at + accelBias * (n + 1)] += noise.accelWalk * noise.accelWalk * dt;
  }
}

/** Advances the IMU's state and its own covariance, but not its time. Returns the mean acceleration in the world. */
export function propagate(state: State, step: ImuStep, gravity: Vec3, noise: ImuNoise): Vec3 {
  const { imu, covariance } = state;
  const { dt } = step;
  const R1 = mul(imu.R, step.turn);
  const f0 = apply(imu.R, step.force0);
  const f1 = apply(R1, step.force1);
  const Φ = transitionOf(imu.R, R1, f0, f1, dt);
  const a0 = add(f0, gravity);
  const a1 = add(f1, gravity);
  imu.R = R1;
  imu.p = integratePosition(imu.p, imu.v, a0, a1, dt);
  imu.v = integrateVelocity(imu.v, a0, a1, dt);

  const { data, dimension: n } = covariance;
  const corner = imu.block.offset * (n + 1);
  applyTransition(Φ, data, corner, n, 1);
  applyTransition(Φ, data, corner, 1, n);
  addProcessNoise(data, corner, n, noise, dt);
  applyTransition(Φ, state.transition, 0, IMU_SIZE, 1);
  state.settled = false;
  return lerp(a0, a1, 0.5);
}

/** How fast a robot's unseen motion wanders: (rad/s)² and (m/s²)² gained in a second. */
const RATE_WANDER = 1;
const ACCELERATION_WANDER = 20;

/** The noise of a step of which `missing` seconds had no samples, so that a straight line is only a guess. */
export function noiseOverGap(noise: ImuNoise, missing: number): ImuNoise {
  const bridge = (missing * missing) / 12;
  return {
    ...noise,
    gyroNoise: Math.sqrt(noise.gyroNoise ** 2 + RATE_WANDER * bridge),
    accelNoise: Math.sqrt(noise.accelNoise ** 2 + ACCELERATION_WANDER * bridge),
  };
}
