import { isInSlice } from '../../maps/sample.js';
import type { PlacedScan } from '../survey.js';
import { returnsOf } from './returns.js';

export interface Bounds {
  least: number[];
  most: number[];
}

/**
 * The longest run of scans from the first whose bounds pass `fits`, and those bounds. They hold the scanners too.
 * @param isSliced only a LiDAR's slice counts
 */
export function fittingScans(
  scans: readonly PlacedScan[],
  isSliced: boolean,
  fits: (bounds: Bounds) => boolean,
): { scans: PlacedScan[]; bounds: Bounds } {
  let bounds: Bounds = { least: [Infinity, Infinity, Infinity], most: [-Infinity, -Infinity, -Infinity] };
  let count = 0;
  for (; count < scans.length; count++) {
    const { origin, points } = returnsOf(scans[count]);
    const least = bounds.least.map((value, axis) => Math.min(value, origin[axis]));
    const most = bounds.most.map((value, axis) => Math.max(value, origin[axis]));
    for (let at = 0; at < points.length; at += 3) {
      if (isSliced && !isInSlice(points[at + 2] - origin[2])) continue;
      for (let axis = 0; axis < 3; axis++) {
        least[axis] = Math.min(least[axis], points[at + axis]);
        most[axis] = Math.max(most[axis], points[at + axis]);
      }
    }
    if (!fits({ least, most })) break;
    bounds = { least, most };
  }
  return { scans: scans.slice(0, count), bounds };
}
