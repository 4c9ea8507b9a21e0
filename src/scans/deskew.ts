import { compose, invert, type Transform } from '../math/se3.js';
import type { Scan } from '../protocol/sensors/lidar.js';

/** The times of a scan's points, in seconds after the scan's stamp. */
export interface Sweep {
  first: number;
  middle: number;
  last: number;
}

/** Seconds between the poses that points are interpolated between. */
const KNOT_SPACING = 0.008;

export function sweepOf({ times }: Pick<Scan, 'times'>): Sweep {
  if (!times?.length) return { first: 0, middle: 0, last: 0 };
  let first = Infinity;
  let last = -Infinity;
  for (let k = 0; k < times.length; k++) {
    if (times[k] < first) first = times[k];
    if (times[k] > last) last = times[k];
  }
  return { first, middle: (first + last) / 2, last };
}

/** @param knots 3x4 poses, `rate` a second from the time `first` on, between which each point's pose is interpolated */
function moveByKnots(
  points: Float32Array,
  times: Float32Array,
  knots: Float64Array,
  first: number,
  rate: number,
): Float32Array {
  const moved = new Float32Array(points.length);
  const lastSpan = knots.length / 12 - 2;
  for (let i = 0; i < times.length; i++) {
    const place = (times[i] - first) * rate;
    const span = Math.min(place | 0, lastSpan);
    const x = points[3 * i];
    const y = points[3 * i + 1];
    const z = points[3 * i + 2];
    for (let axis = 0, at = 12 * span; axis < 3; axis++, at += 4) {
      const before = knots[at] * x + knots[at + 1] * y + knots[at + 2] * z + knots[at + 3];
      const after = knots[at + 12] * x + knots[at + 13] * y + knots[at + 14] * z + knots[at + 15];
      moved[3 * i + axis] = before + (place - span) * (after - before);
    }
  }
  return moved;
}

/**
 * The points as seen from the sensor's pose in mid-sweep, where an error of the velocity cancels to first order.
 * @param poseAfter the sensor's pose some seconds after the stamp
 */
export function deskew(
  { points, times }: Pick<Scan, 'points' | 'times'>,
  { first, middle, last }: Sweep,
  poseAfter: (seconds: number) => Transform,
): Float32Array {
  if (!times || last === first) return points;
  const spans = Math.ceil((last - first) / KNOT_SPACING);
  const T_middle_world = invert(poseAfter(middle));
  const knots = new Float64Array(12 * (spans + 1));
  for (let k = 0; k <= spans; k++) {
    const { R, p } = compose(T_middle_world, poseAfter(first + ((last - first) * k) / spans));
    knots.set([R[0], R[1], R[2], p[0], R[3], R[4], R[5], p[1], R[6], R[7], R[8], p[2]], 12 * k);
  }
  return moveByKnots(points, times, knots, first, spans / (last - first));
}
