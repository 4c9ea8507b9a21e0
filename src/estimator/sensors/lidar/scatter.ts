// How noisy a LiDAR's points are, across the surfaces that they lie on.
import { selectInPlace } from '../../../math/select.js';
import type { LidarConfig } from '../../../protocol/sensors/lidar.js';
import type { Matches } from '../../../scans/match.js';
import type { Updater } from '../../fusion/updater.js';

const FEWEST_SURFACES = 5;
/** One scan counts as this many independent values. */
const WEIGHT = 6;
/**
 * When less than this share of a scan's points find a plane, the matched planes are just those that happen to be thin.
 */
const TELLING_SHARE = 0.5;

/** @param thicknesses the variances across the map's surfaces, which other LiDARs may have added to */
export function noteScatter(
  updater: Updater<LidarConfig>,
  { scatters, matchedShare }: Matches,
  thicknesses: number[],
): void {
  const variances = matchedShare < TELLING_SHARE ? Float64Array.from(thicknesses) : scatters;
  if (variances.length < FEWEST_SURFACES) return;
  const median = selectInPlace(variances, variances.length >> 1);
  updater.noteScatter({ square: median, own: updater.config.noise ** 2, other: 0 }, WEIGHT);
}
