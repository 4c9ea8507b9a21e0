// What the IMU and the filter's own velocity say. They can only speak against rest.
import { lerp, norm, type Vec3, ZERO } from '../../math/vec3.js';
import { restTolerance } from '../init/rest-start.js';
import { totalVariance, variances } from '../state/covariance.js';
import { partOf, type State } from '../state/state.js';
import type { Trajectory } from '../trajectory/trajectory.js';

export interface Quiet {
  /** Smoothed, with biases and gravity removed. */
  rate: Vec3;
  acceleration: Vec3;
  /** The rate, smoothed for longer, since the last jolt. */
  slowRate: Vec3;
  /** The time of the last jolt. */
  since: number;
}

const SMOOTHING_SECONDS = { jolt: 0.2, turn: 2 };
const TURN_SIGMAS = 5;
/** The speed and the lasting rate that a parked robot may have: m/s and rad/s. */
const SWAY = { speed: 0.005, rate: 0.001 };

export const createQuiet = (): Quiet => ({ rate: ZERO, acceleration: ZERO, slowRate: ZERO, since: 0 });

/** Takes an IMU step of `dt` seconds. False during a jolt or a manoeuvre. */
export function listen(quiet: Quiet, trajectory: Trajectory, dt: number): boolean {
  const share = dt / (SMOOTHING_SECONDS.jolt + dt);
  const { angularVelocity, acceleration, noise } = trajectory;
  quiet.rate = lerp(quiet.rate, angularVelocity, share);
  // Level only: at first the accelerometer's bias along gravity looks like a climb.
  quiet.acceleration = lerp(quiet.acceleration, [acceleration[0], acceleration[1], 0], share);
  const tolerance = restTolerance(noise, 2 * SMOOTHING_SECONDS.jolt);
  const isQuiet = norm(quiet.rate) < tolerance.rate && norm(quiet.acceleration) < tolerance.force;
  quiet.slowRate = isQuiet ? lerp(quiet.slowRate, angularVelocity, dt / (SMOOTHING_SECONDS.turn + dt)) : ZERO;
  if (!isQuiet) quiet.since = trajectory.now;
  return isQuiet;
}

/** A turn too slow for a jolt, which a hold would take for the gyro's bias. */
export function isTurning({ slowRate }: Quiet, { state, noise }: Trajectory): boolean {
  const biasVariance = totalVariance(state.covariance, partOf(state.imu, 'gyroBias')) / 3;
  const sigma = Math.sqrt(noise.gyroNoise ** 2 / (2 * SMOOTHING_SECONDS.turn) + biasVariance);
  return norm(slowRate) > SWAY.rate + TURN_SIGMAS * sigma;
}

/** How many sigmas the velocity is from 0, along its worst axis. */
export function speedSigmas({ covariance, imu }: State): number {
  const spreads = variances(covariance, partOf(imu, 'velocity'));
  return Math.max(...spreads.map((variance, i) => Math.abs(imu.v[i]) / Math.sqrt(variance + SWAY.speed ** 2)));
}
