// Finds knocks and glitches in the IMU's log. They spoil the integrated path for good, and a false mount or unit might
// fit the result.
import { median } from '../../../math/statistics.js';
import { distance } from '../../../math/vec3.js';
import { binsUntil, endOfBin, type ImuLog, meanOfBin } from './imu-log.js';

/** The least change from one bin to the next that counts as a burst, in rad/s and m/s². */
const LEAST_CHANGE = { gyro: 0.5, accel: 2 };
/** A burst is also this many times the median change, so that a robot that always shakes can still be tested. */
const UNUSUAL = 8;
/** A burst is over after this many seconds. A change that lasts longer is the robot's own motion. */
const LONGEST_BURST = 0.6;

function endIn(log: ImuLog, reading: keyof typeof LEAST_CHANGE): number {
  const between = (a: number, b: number): number => distance(meanOfBin(log, a, reading), meanOfBin(log, b, reading));
  const changes = new Float64Array(log.count);
  for (let k = 1; k < log.count; k++) changes[k] = between(k, k - 1);
  const limit = Math.max(LEAST_CHANGE[reading], UNUSUAL * median(changes));
  for (let k = log.count - 1; k > 0; k--) {
    if (changes[k] <= limit) continue;
    const end = endOfBin(log, k) + LONGEST_BURST;
    const after = binsUntil(log, end);
    if (after === log.count || between(k, after) > changes[k] / 2) return end;
  }
  return -Infinity;
}

/** The time at which the log's last burst ends, which may be in the future; -Infinity if the log has no burst. */
export const endOfBurst = (log: ImuLog): number => Math.max(endIn(log, 'gyro'), endIn(log, 'accel'));
