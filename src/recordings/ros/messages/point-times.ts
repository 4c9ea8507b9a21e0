// A field's name says neither its unit nor its epoch: "timestamp" is seconds for Hesai and nanoseconds for Livox.
import { LONGEST_SWEEP } from '../../../protocol/sensors/lidar.js';

/** A thousand apart, so only one puts a sweep between a millisecond and a second. */
const UNITS = [1, 1e-3, 1e-6, 1e-9];
const FEWEST_STEPS = 16;

/**
 * The points' times as seconds after the cloud's stamp `t`, or nothing if they tell no sweep.
 * @param precision the share of a value that rounding may have changed
 */
export function secondsAfter(t: number, stamps: Float64Array, precision: number): Float32Array | undefined {
  let [first, last] = [Infinity, -Infinity];
  for (let k = 0; k < stamps.length; k++) {
    if (stamps[k] < first) first = stamps[k];
    if (stamps[k] > last) last = stamps[k];
  }
  const unit = UNITS.find((each) => (last - first) * each <= LONGEST_SWEEP);
  if (!unit || !(last - first > FEWEST_STEPS * precision * Math.abs(last))) return undefined;
  const reachFrom = (epoch: number): number => Math.max(epoch - first * unit, last * unit - epoch);
  const nearest = reachFrom(0) <= reachFrom(t) ? 0 : t;
  // On a clock of the sensor's own, the stamp is taken for the start of the sweep.
  const epoch = reachFrom(nearest) <= LONGEST_SWEEP ? nearest : first * unit;
  const times = new Float32Array(stamps.length);
  for (let k = 0; k < stamps.length; k++) times[k] = stamps[k] * unit - epoch;
  return times;
}
