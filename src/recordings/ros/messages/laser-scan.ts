import { LONGEST_SWEEP } from '../../../protocol/sensors/lidar.js';
import type { Reading } from './common.js';

interface LaserScan {
  angle_min: number;
  angle_increment: number;
  time_increment: number;
  scan_time: number;
  range_min: number;
  range_max: number;
  /** rosbridge writes null for what is not finite. */
  ranges: ArrayLike<number | null>;
}

/** Drivers round, and a sweep of a full turn takes the whole time between two scans. */
const SWEEP_TOLERANCE = 1.5;

/**
 * Drivers write range_max itself for no return, and leave limits that they do not know at 0. A time_increment by which
 * the sweep would outlast scan_time is a driver's mistake, and is left out.
 */
export function readLaserScan(message: LaserScan): Reading {
  const { range_min: least, range_max: most, time_increment: timeIncrement, scan_time: period } = message;
  const ranges = Float32Array.from(message.ranges, (range) =>
    range === null || range < least || (most > 0 && range >= most) ? NaN : range,
  );
  const sweep = Math.abs(timeIncrement) * (ranges.length - 1);
  const isTimed = sweep > 0 && sweep <= Math.min(period > 0 ? SWEEP_TOLERANCE * period : Infinity, LONGEST_SWEEP);
  return {
    angleMin: message.angle_min,
    angleIncrement: message.angle_increment,
    ranges,
    ...(isTimed && { timeIncrement }),
  };
}
