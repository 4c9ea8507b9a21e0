// From a 2D laser's ranges to points.
import { selectInPlace } from '../../math/select.js';
import type { LaserConfig, LaserScan } from '../../protocol/sensors/laser.js';
import type { Scan } from '../../protocol/sensors/lidar.js';

/** More beams add cost and no accuracy, since neighbours share their errors. */
const MOST_BEAMS = 768;

/** Every n-th beam, so that at most `most` are left. */
export function thinBeams(scan: LaserScan, most = MOST_BEAMS): LaserScan {
  const stride = Math.ceil(scan.ranges.length / most);
  if (stride <= 1) return scan;
  const ranges = new Float32Array(Math.ceil(scan.ranges.length / stride));
  for (let k = 0; k < ranges.length; k++) ranges[k] = scan.ranges[k * stride];
  const { angleIncrement, timeIncrement } = scan;
  return {
    ...scan,
    ranges,
    angleIncrement: stride * angleIncrement,
    ...(timeIncrement && { timeIncrement: stride * timeIncrement }),
  };
}

type Reach = Pick<LaserConfig, 'minRange' | 'maxRange'>;

/** The returns in the order of their beams: x, y, z in the sensor's frame, and seconds after the stamp. */
export function pointsOf(
  { angleMin, angleIncrement, ranges, timeIncrement }: LaserScan,
  { minRange, maxRange }: Reach,
): Pick<Scan, 'points' | 'times'> {
  const points = new Float32Array(3 * ranges.length);
  const times = timeIncrement ? new Float32Array(ranges.length) : undefined;
  const [stepCos, stepSin, most] = [Math.cos(angleIncrement), Math.sin(angleIncrement), Math.fround(maxRange)];
  let [cos, sin, count] = [Math.cos(angleMin), Math.sin(angleMin), 0];
  for (let k = 0; k < ranges.length; k++) {
    const range = ranges[k];
    if (range >= minRange && range < most) {
      points[3 * count] = range * cos;
      points[3 * count + 1] = range * sin;
      if (times) times[count] = k * (timeIncrement ?? 0);
      count++;
    }
    const turned = cos * stepCos - sin * stepSin;
    sin = sin * stepCos + cos * stepSin;
    cos = turned;
  }
  return { points: points.slice(0, 3 * count), times: times?.slice(0, count) };
}

const FEWEST_DIFFERENCES = 30;
/** Metres. A larger second difference is an edge. */
const EDGE = 0.3;
/** The lower quartile of the square of a standard normal value. */
const QUARTILE = 0.1015;

/** The variance of one range, by the second differences of neighbours. Their lower quartile leaves out clutter. */
export function scatterOf({ ranges }: LaserScan, { minRange, maxRange }: Reach): number | undefined {
  const squares = new Float64Array(ranges.length);
  let [count, run] = [0, 0];
  for (let k = 0; k < ranges.length; k++) {
    run = ranges[k] >= minRange && ranges[k] < maxRange ? run + 1 : 0;
    if (run < 3) continue;
    const bend = ranges[k] - 2 * ranges[k - 1] + ranges[k - 2];
    if (Math.abs(bend) < EDGE) squares[count++] = (bend * bend) / 6;
  }
  return count < FEWEST_DIFFERENCES ? undefined : selectInPlace(squares.subarray(0, count), count >> 2) / QUARTILE;
}
