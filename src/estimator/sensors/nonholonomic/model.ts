import { column } from '../../../math/mat3.js';
import { dot } from '../../../math/vec3.js';
import type { Slip } from '../../../protocol/sensors/nonholonomic.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Orientation } from '../../trajectory/trajectory.js';
import { type Roll, roll, rollRow } from './rolling.js';

export const forwardSpeed = ({ R, velocity }: SensorPose): number => dot(column(R, 0), velocity);

/** The variance of the distance slid in `seconds` at `speed`. */
export const slipVariance = (slip: Slip, speed: number, seconds: number): number =>
  (slip.speed ** 2 + (slip.angle * speed) ** 2) * seconds;

/** Values that the model takes as known. */
export interface Conditions {
  slip: Slip;
  gyroNoise: number;
  /** The m/s gained from a to b, which the accelerometer gives. It says how the distance is spread over a turn. */
  speedUp: number;
}

/** From a to b the frame neither slid sideways nor lifted. */
export function nonholonomicModel(
  a: SensorPose,
  b: SensorPose,
  orientations: Orientation[],
  { slip, gyroNoise, speedUp }: Conditions,
): Measurement {
  const seconds = b.t - a.t;
  const rollAt = (speed: number): Roll => {
    const distances = orientations.slice(1).map(({ t }, k) => {
      const share = ((orientations[k].t + t) / 2 - a.t) / seconds;
      return (speed + (share - 0.5) * speedUp) * (t - orientations[k].t);
    });
    return roll(a, b, orientations, distances);
  };
  // The mean speed is the one that leaves no residual along x.
  const guess = (forwardSpeed(a) + forwardSpeed(b)) / 2;
  const speed = guess - rollRow(rollAt(guess), 0, 0).residual / seconds;
  // The gyro's noise bends the path between the poses: the integral of a Brownian bridge.
  const variance = slipVariance(slip, speed, seconds) + ((gyroNoise * speed) ** 2 * seconds ** 3) / 12;
  const rolled = rollAt(speed);
  return { poses: [a, b], rows: [rollRow(rolled, 1, variance), rollRow(rolled, 2, variance)] };
}
