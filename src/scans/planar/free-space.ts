// The space that a scan's beams have crossed. A landmark in it has gone, and was never to be trusted.
import type { Mat3 } from '../../math/mat3.js';
import type { Vec3 } from '../../math/vec3.js';
import { distrust, LANDMARK, type LineMap } from './line-map.js';

const { x: X, y: Y, size: SIZE } = LANDMARK;
/** Sectors of about two degrees. */
const SECTORS = 180;
/** Metres. Further away, the beams may pass on both sides of a thin post. */
const REACH = 8;
/** Metres by which the beams must go on behind a landmark. */
const BEYOND = 0.3;

/** The square of the nearest return in each sector. */
const nearest = new Float64Array(SECTORS);

/** Sectors are equal in the perimeter of a square, which needs no arctangent. */
function sectorOf(x: number, y: number): number {
  const share = x / (Math.abs(x) + Math.abs(y) || 1);
  return (((y < 0 ? 3 + share : 1 - share) * SECTORS) >> 2) % SECTORS;
}

/**
 * Puts the landmarks that a scan sees through on probation again. A sector without returns proves nothing.
 * @param R turns the points into the map's axes
 * @param sensor in the map
 */
export function clearFreeSpace(
  { records, count }: LineMap,
  points: Float32Array,
  R: Mat3,
  sensor: Vec3,
  t: number,
): void {
  nearest.fill(Infinity);
  for (let at = 0; at < points.length; at += 3) {
    const x = R[0] * points[at] + R[1] * points[at + 1] + R[2] * points[at + 2];
    const y = R[3] * points[at] + R[4] * points[at + 1] + R[5] * points[at + 2];
    const sector = sectorOf(x, y);
    nearest[sector] = Math.min(nearest[sector], x * x + y * y);
  }
  for (let at = 0; at < SIZE * count; at += SIZE) {
    const x = records[at + X] - sensor[0];
    const y = records[at + Y] - sensor[1];
    const square = x * x + y * y;
    if (square > REACH * REACH) continue;
    const sector = sectorOf(x, y);
    if (nearest[sector] === Infinity) continue;
    const free = Math.min(nearest[sector], nearest[(sector + 1) % SECTORS], nearest[(sector + SECTORS - 1) % SECTORS]);
    if (free > (Math.sqrt(square) + BEYOND) ** 2) distrust(records, at, t);
  }
}
