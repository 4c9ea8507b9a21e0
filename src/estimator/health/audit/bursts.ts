// A knock or a glitch leaves the IMU's integrated path wrong for good, and some false mount or unit would fit that.
import { median } from '../../../math/statistics.js';
import { distance } from '../../../math/vec3.js';
import { countUntil } from '../../time.js';
import type { ImuLog } from './imu-log.js';

/** rad/s and m/s² by which a burst changes a reading from one bin to the next. */
type Least = Record<'gyro' | 'accel', number>;
const NOTABLE: Least = { gyro: 0.5, accel: 2 };
/** More than tyres can do. */
export const VIOLENT: Least = { gyro: 2, accel: 12 };
/** It is also this many times the usual change, so that a robot that always shakes is still heard. */
const UNUSUAL = 8;
/** Seconds after which it is over. A change that lasts is the robot's own. */
const LONGEST_BURST = 0.6;

function endIn({ bins }: ImuLog, reading: keyof Least, least: Least): number {
  const changes = bins.map((bin, k) => distance(bin[reading], bins[Math.max(k - 1, 0)][reading]));
  const limit = Math.max(least[reading], UNUSUAL * median(changes));
  for (let k = bins.length - 1; k > 0; k--) {
    if (changes[k] <= limit) continue;
    const end = bins[k].t + LONGEST_BURST;
    const after = bins.at(countUntil(bins, end));
    if (!after || distance(bins[k][reading], after[reading]) > changes[k] / 2) return end;
  }
  return -Infinity;
}

/** When the log's last burst was over, which may be yet to come; -Infinity if it holds none. */
export const endOfBurst = (log: ImuLog, least = NOTABLE): number =>
  Math.max(endIn(log, 'gyro', least), endIn(log, 'accel', least));
