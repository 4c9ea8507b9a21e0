// A lever that is wrong by δl makes a sensor's velocity differ from the IMU's by ω × δl. With no second sensor to say
// where the IMU is, the filter takes the IMU's accelerations in turns as less sure, and so follows the point that the rig means.
import { dot } from '../../math/vec3.js';
import { addVariances } from '../state/covariance.js';
import { partOf } from '../state/state.js';
import type { FilterParts } from './filter-parts.js';

/** The sigma of the lever's error in metres, and the seconds for which the acceleration that it causes keeps its direction. */
const LEVER = { sigma: 1, seconds: 1 };

/** Adds the velocity's variance for an IMU step of `dt` seconds. */
export function addLeverNoise({ trajectory }: FilterParts, dt: number): void {
  const { state, angularVelocity: rate, angularAccelerationSquared } = trajectory;
  const variance = LEVER.sigma ** 2 * (angularAccelerationSquared + dot(rate, rate) ** 2) * LEVER.seconds * dt;
  addVariances(state.covariance, partOf(state.imu, 'velocity'), [variance, variance, variance]);
}
