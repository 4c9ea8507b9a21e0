// One IMU step. Rates are taken to change linearly between two samples.
import { apply, applyTransposed, type Mat3, mul } from '../../math/mat3.js';
import { exp } from '../../math/so3.js';
import { add, addScaled, cross, lerp, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { SCALE_LAYOUT, scaled } from './imu-scale.js';
import { type Navigation, type State, syncCovariance } from './state.js';
import { extendScaleColumns, extendTransition, type ImuNoise, type StepMotion } from './transition.js';

export type { ImuNoise };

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

/** The rotation vector of `dt` seconds of a rate that goes from a to b, with the coning term (a × b) dt² / 12. */
export const integrateRate = (a: Vec3, b: Vec3, dt: number): Vec3 => [
  (dt / 2) * (a[0] + b[0] + (dt / 6) * (a[1] * b[2] - a[2] * b[1])),
  (dt / 2) * (a[1] + b[1] + (dt / 6) * (a[2] * b[0] - a[0] * b[2])),
  (dt / 2) * (a[2] + b[2] + (dt / 6) * (a[0] * b[1] - a[1] * b[0])),
];

/** The reading times the state's scale factors. */
export const scaledReading = (reading: ImuReading, { imuScale }: State): ImuReading =>
  imuScale ? withFactors(reading, imuScale.values) : reading;

function withFactors({ t, gyro, accel }: ImuReading, factors: number[]): ImuReading {
  return { t, gyro: scaled(gyro, factors, SCALE_LAYOUT.gyro), accel: scaled(accel, factors, SCALE_LAYOUT.accel) };
}

export type ImuOffsets = Pick<Navigation, 'gyroBias' | 'accelBias'>;

/** What the IMU reads besides the robot's motion over the ground: its biases, the Earth's rotation and the Coriolis force. */
export const offsetsOf = ({ imu, earthRate }: State): ImuOffsets => (earthRate ? offsetsOnEarth(imu, earthRate) : imu);

function offsetsOnEarth(imu: Navigation, earthRate: Vec3): ImuOffsets {
  return {
    gyroBias: add(imu.gyroBias, applyTransposed(imu.R, earthRate)),
    accelBias: addScaled(imu.accelBias, applyTransposed(imu.R, cross(earthRate, imu.v)), 2),
  };
}

/** A reading's turn rate over the ground, in the body frame. */
export function turnRateOf(reading: ImuReading, state: State): Vec3 {
  return sub(scaledReading(reading, state).gyro, offsetsOf(state).gyroBias);
}

export function imuStep(from: ImuReading, to: ImuReading, { gyroBias, accelBias }: ImuOffsets): ImuStep {
  const dt = to.t - from.t;
  const rate0 = sub(from.gyro, gyroBias);
  const rate1 = sub(to.gyro, gyroBias);
  const turn = exp(integrateRate(rate0, rate1, dt));
  return { dt, rate0, rate1, force0: sub(from.accel, accelBias), force1: sub(to.accel, accelBias), turn };
}

/** The position after `dt` seconds of an acceleration that goes from a0 to a1. */
export const integratePosition = (p: Vec3, v: Vec3, a0: Vec3, a1: Vec3, dt: number): Vec3 => [
  p[0] + dt * (v[0] + (dt * (2 * a0[0] + a1[0])) / 6),
  p[1] + dt * (v[1] + (dt * (2 * a0[1] + a1[1])) / 6),
  p[2] + dt * (v[2] + (dt * (2 * a0[2] + a1[2])) / 6),
];

export const integrateVelocity = (v: Vec3, a0: Vec3, a1: Vec3, dt: number): Vec3 => [
  v[0] + (dt * (a0[0] + a1[0])) / 2,
  v[1] + (dt * (a0[1] + a1[1])) / 2,
  v[2] + (dt * (a0[2] + a1[2])) / 2,
];

/** Gathers what an error of the scale factors does in this step, whose mean readings are found again from its rates. */
function followScaleError({ imu, transition }: State, step: ImuStep, motion: StepMotion, factors: number[]): void {
  const inverses = factors.map((factor) => -1 / factor);
  const gyro = scaled(add(lerp(step.rate0, step.rate1, 0.5), imu.gyroBias), inverses, SCALE_LAYOUT.gyro);
  const accel = scaled(add(lerp(step.force0, step.force1, 0.5), imu.accelBias), inverses, SCALE_LAYOUT.accel);
  extendScaleColumns(transition, motion, gyro, accel);
}

/** The most seconds by which the covariance lags. Over a longer span, the trapezoid rule for the noise would be too coarse. */
const LONGEST_LAG = 0.1;

/**
 * Advances the IMU's state and its transition, but not its time. Returns the mean acceleration in the world.
 * @param isForceMeasured false for the force of a motion model, which is given in the world and so shows nothing of the tilt
 */
export function propagate(state: State, step: ImuStep, gravity: Vec3, noise: ImuNoise, isForceMeasured = true): Vec3 {
  const { imu, transition } = state;
  const { dt } = step;
  const R0 = imu.R;
  const R1 = mul(R0, step.turn);
  const f0 = apply(R0, step.force0);
  const f1 = apply(R1, step.force1);
  const a0 = add(f0, gravity);
  const a1 = add(f1, gravity);
  imu.R = R1;
  imu.p = integratePosition(imu.p, imu.v, a0, a1, dt);
  imu.v = integrateVelocity(imu.v, a0, a1, dt);

  const motion = { dt, R0, R1, f0: isForceMeasured ? f0 : ZERO, f1: isForceMeasured ? f1 : ZERO };
  extendTransition(transition, motion, noise);
  if (state.imuScale?.block) followScaleError(state, step, motion, state.imuScale.values);
  if (transition.seconds >= LONGEST_LAG) syncCovariance(state);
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
