// Scans to a point cloud, with one point in each voxel.
import { MARGIN, VOXEL_SIZE } from '../../maps/cloud-voxels.js';
import type { CloudContent } from '../../maps/content.js';
import { type Vec3, vec3, ZERO } from '../../math/vec3.js';
import type { PlacedScan } from '../survey.js';
import { CellTable } from './cell-table.js';
import type { Bounds } from './extent.js';
import type { HasMoved } from './moved.js';
import { returnsOf } from './returns.js';
import type { Steps } from './steps.js';
import { VoxelMeans } from './voxel-means.js';

/** Within this many metres of the origin, a float32 is good to 2 mm. */
const FLOAT_REACH = 2 ** 15;

/** A cloud that lies far from its frame's origin gets an offset, and its file has doubles. */
export const offsetFor = ({ least, most }: Bounds): Vec3 =>
  [...least, ...most].every((value) => Math.abs(value) < FLOAT_REACH) ? ZERO : vec3(least.map(Math.round));

/** Gives up, and returns nothing, once it has more than `mostPoints`. */
export function* renderCloud(
  scans: readonly PlacedScan[],
  hasMoved: HasMoved,
  offset: Vec3,
  resolution: number,
  mostPoints: number,
): Steps<CloudContent | undefined> {
  const means = new VoxelMeans(resolution);
  for (const [n, scan] of scans.entries()) {
    const { points } = returnsOf(scan);
    for (let at = 0; at < points.length; at += 3)
      if (!hasMoved(points[at], points[at + 1], points[at + 2]))
        means.add(points[at] - offset[0], points[at + 1] - offset[1], points[at + 2] - offset[2]);
    if (means.count > mostPoints) return undefined;
    yield n / scans.length;
  }
  const points = new Float32Array(3 * means.count).map((_, at) => means.mean(Math.floor(at / 3), at % 3));
  return { kind: 'cloud', offset, points };
}

/** How many voxels a server makes of the cloud. */
export function storedVoxelsOf({ points }: CloudContent): number {
  const [table, least] = [new CellTable(), [Infinity, Infinity, Infinity]];
  points.forEach((value, at) => (least[at % 3] = Math.min(least[at % 3], value)));
  const indexAt = (at: number): number => Math.floor((points[at] - least[at % 3] + MARGIN) / VOXEL_SIZE);
  for (let at = 0; at < points.length; at += 3) table.add(indexAt(at), indexAt(at + 1), indexAt(at + 2));
  return table.count;
}
