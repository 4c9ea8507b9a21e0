// What the IMU and the filter's own velocity show of the motion. They can rule a standstill out, but never prove one.
import { approach, norm, running, type RunningVec3 } from '../../math/vec3.js';
import { standstillTolerance } from '../context/standstill-tolerance.js';
import { totalVariance, variances } from '../state/covariance.js';
import { partOf, type State } from '../state/state.js';
import type { Trajectory } from '../trajectory/trajectory.js';

export interface ImuMotion {
  /** The smoothed turn rate and level acceleration, with biases and gravity removed. */
  readonly rate: RunningVec3;
  readonly acceleration: RunningVec3;
  /** The turn rate since the last jolt, smoothed for longer. */
  readonly slowRate: RunningVec3;
  /** The time of the last jolt. */
  since: number;
}

const SMOOTHING_SECONDS = { jolt: 0.2, turn: 2 };
const TURN_SIGMAS = 5;
/** The speed and the lasting turn rate that a parked robot may have, in m/s and rad/s. */
const SWAY = { speed: 0.005, rate: 0.001 };

export const createImuMotion = (): ImuMotion => ({
  rate: running(),
  acceleration: running(),
  slowRate: running(),
  since: 0,
});

/** Takes an IMU step of `dt` seconds. False during a jolt or a manoeuvre. */
export function followImu(imuMotion: ImuMotion, trajectory: Trajectory, dt: number): boolean {
  const share = dt / (SMOOTHING_SECONDS.jolt + dt);
  const { angularVelocity, acceleration, noise } = trajectory;
  approach(imuMotion.rate, angularVelocity, share);
  // Only the level part counts: at first the accelerometer's bias along gravity looks like a climb.
  approach(imuMotion.acceleration, acceleration, share);
  imuMotion.acceleration[2] = 0;
  const tolerance = standstillTolerance(noise, 2 * SMOOTHING_SECONDS.jolt);
  const isQuiet = norm(imuMotion.rate) < tolerance.rate && norm(imuMotion.acceleration) < tolerance.force;
  if (isQuiet) approach(imuMotion.slowRate, angularVelocity, dt / (SMOOTHING_SECONDS.turn + dt));
  else {
    for (let i = 0; i < 3; i++) imuMotion.slowRate[i] = 0;
    imuMotion.since = trajectory.now;
  }
  return isQuiet;
}

/** Whether the robot turns too slowly for a jolt. A standstill hold would take such a turn for the gyro's bias. */
export function isTurning({ slowRate }: ImuMotion, { state, noise }: Trajectory): boolean {
  const biasVariance = totalVariance(state.covariance, partOf(state.imu, 'gyroBias')) / 3;
  const sigma = Math.sqrt(noise.gyroNoise ** 2 / (2 * SMOOTHING_SECONDS.turn) + biasVariance);
  return norm(slowRate) > SWAY.rate + TURN_SIGMAS * sigma;
}

/** How many sigmas the velocity is from 0, along its worst axis. */
export function speedSigmas({ covariance, imu }: State): number {
  const spreads = variances(covariance, partOf(imu, 'velocity'));
  return Math.max(...spreads.map((variance, i) => Math.abs(imu.v[i]) / Math.sqrt(variance + SWAY.speed ** 2)));
}
