// One IMU step. Rates are taken to change linearly between two samples.
import { addMat, apply, type Mat3, mul, scaleMat, skew } from '../../math/mat3.js';
import { exp } from '../../math/so3.js';
import { add, addScaled, cross, lerp, scale, sub, type Vec3 } from '../../math/vec3.js';
import { addressOf, kernels, workspace } from '../../math/wasm.js';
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

/** Where the kernel's operands lie in the workspace. */
const AT = { blocks: 0, gathered: 5 * 9, rows: 5 * 9 + IMU_SIZE ** 2 };

function loadBlock(space: Float64Array, index: number, block: Mat3): void {
  for (let k = 0; k < 9; k++) space[AT.blocks + 9 * index + k] = block[k];
}

/** P ← Φ P Φᵀ for the IMU's own block, which starts at `corner`. The state's transition gathers Φ for the rest. */
function applyTransition(Φ: Transition, { covariance, transition }: State, corner: number): void {
  const { data, dimension: n } = covariance;
  // With all that lies between its rows: one long copy is faster than fifteen short ones.
  const rows = data.subarray(corner, corner + (IMU_SIZE - 1) * n + IMU_SIZE);
  const space = workspace(AT.rows + rows.length + 1);
  loadBlock(space, 0, Φ.byBias);
  loadBlock(space, 1, Φ.velocityByRotation);
  loadBlock(space, 2, Φ.velocityByGyroBias);
  loadBlock(space, 3, Φ.positionByRotation);
  loadBlock(space, 4, Φ.positionByAccelBias);
  space.set(transition, AT.gathered);
  space.set(rows, AT.rows);
  kernels.transition(addressOf(AT.rows), n, addressOf(AT.gathered), addressOf(AT.blocks), Φ.dt);
  transition.set(space.subarray(AT.gathered, AT.rows));
  rows.set(space.subarray(AT.rows, AT.rows + rows.length));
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
  applyTransition(Φ, state, corner);
  addProcessNoise(data, corner, n, noise, dt);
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
