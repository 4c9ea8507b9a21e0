// How noisy a LiDAR's points are, across the surfaces that they lie on.
import { median } from '../../../math/statistics.js';
import type { LidarConfig } from '../../../protocol/sensors/lidar.js';
import type { Port } from '../../fusion/port.js';
import type { Patch } from './match.js';

const FEWEST = { points: 3, surfaces: 5 };
/** The independent values that one scan counts as. */
const WEIGHT = 6;
/** When fewer of a scan's points find a plane, those planes are the ones that happen to be thin. */
const TELLING_SHARE = 0.5;

const withinPatches = (patches: Patch[]): number[] =>
  patches
    .filter(({ count }) => count >= FEWEST.points)
    .map(({ count, distances, squares }) => (squares - distances ** 2 / count) / (count - 1));

/** @param thicknesses the variances across the map's surfaces, which other LiDARs may have added to */
export function noteScatter(
  port: Port<LidarConfig>,
  patches: Patch[],
  matchedShare: number,
  thicknesses: number[],
): void {
  const variances = matchedShare < TELLING_SHARE ? thicknesses : withinPatches(patches);
  if (variances.length >= FEWEST.surfaces)
    port.noteScatter({ square: median(variances), own: port.config.noise ** 2, other: 0 }, WEIGHT);
}
