import { column } from '../../../math/mat3.js';
import { dot } from '../../../math/vec3.js';
import type { Slip } from '../../../protocol/sensors/nonholonomic.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Orientation } from '../../trajectory/trajectory.js';
import { roll, rollRow } from './rolling.js';

export const forwardSpeed = ({ R, velocity }: SensorPose): number => dot(column(R, 0), velocity);

/** The variance of the distance slid in `seconds` at `speed`. */
export const slipVariance = (slip: Slip, speed: number, seconds: number): number =>
  (slip.speed ** 2 + (slip.angle * speed) ** 2) * seconds;

/** From a to b the frame neither slid sideways nor lifted. Its speed matters only as a weight, so the estimate serves. */
export function nonholonomicModel(
  a: SensorPose,
  b: SensorPose,
  sweep: Orientation[],
  slip: Slip,
  gyroNoise: number,
): Measurement {
  const seconds = b.t - a.t;
  const [first, final] = [forwardSpeed(a), forwardSpeed(b)];
  const distances = sweep.slice(1).map(({ t }, k) => {
    const share = ((sweep[k].t + t) / 2 - a.t) / seconds;
    return (first + share * (final - first)) * (t - sweep[k].t);
  });
  const speed = (first + final) / 2;
  // The gyro's noise bends the path between the poses: the integral of a Brownian bridge.
  const variance = slipVariance(slip, speed, seconds) + ((gyroNoise * speed) ** 2 * seconds ** 3) / 12;
  const rolled = roll(a, b, sweep, distances);
  return { poses: [a, b], rows: [rollRow(rolled, 1, variance), rollRow(rolled, 2, variance)] };
}
