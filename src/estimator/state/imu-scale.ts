// Factors on the IMU's readings: rate = scale ∘ gyro − bias, and likewise the force.
import type { Vec3 } from '../../math/vec3.js';

/** Where the factors lie in the parameter's values. */
export const SCALE_LAYOUT = { gyro: 0, accel: 3 } as const;

/** reading ∘ the three factors that start at `first`. */
export const scaled = (reading: Vec3, factors: readonly number[], first: number): Vec3 => [
  reading[0] * factors[first],
  reading[1] * factors[first + 1],
  reading[2] * factors[first + 2],
];
