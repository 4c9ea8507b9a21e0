// Walls fit at any height, and a floor that is further off than a voxel finds no surfel to pull it back. So a scan can
// settle too high or too low in a cloud, and only trying other heights shows that.
import type { Transform } from '../math/se3.js';
import { add } from '../math/vec3.js';
import { shareOnMap } from './fit.js';
import type { StoredMap } from './stored-map.js';

/** Metres, the nearest first. They reach less far than a storey. */
const SHIFTS = [0.5, 0.75, 1, 1.25, 1.5].flatMap((metres) => [metres, -metres]);
/** Another height must put this share of the points more on the map, and at least so many. */
const GAIN = { share: 0.015, points: 5 };

/** The metres upward at which a scan's points fit clearly better, or 0. */
export function betterHeight(map: StoredMap, points: Float32Array, { R, p }: Transform): number {
  if (map.surfaces.kind === 'grid') return 0;
  const shareAt = (shift: number): number => shareOnMap(map, points, { R, p: add(p, [0, 0, shift]) });
  let best = { shift: 0, share: shareAt(0) + Math.max(GAIN.share, (3 * GAIN.points) / points.length) };
  for (const shift of best.share < 1 ? SHIFTS : []) {
    const share = shareAt(shift);
    if (share > best.share) best = { shift, share };
  }
  return best.shift;
}
