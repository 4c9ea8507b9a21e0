// A position sensor that stands still repeats its error. Thousands of its fixes would move a parked robot about, and
// make the position seem exact. So they are gated and counted as usual, but get next to no weight.
import { chiSquareQuantile } from '../../math/chi-square.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import type { Measurement } from '../fusion/measurement.js';
import { totalVariance } from '../state/covariance.js';
import { partOf } from '../state/state.js';

export const REPEAT_WEIGHT = 1e-4;
/** A measurement beyond this chi-square quantile is new information, and keeps its full weight. */
const NEWS = 0.999999;

/**
 * The weight of a measured position. At standstill it is 1 only until the filter knows the position as well as one
 * measurement does.
 */
export const weightOfPosition =
  ({ status, trajectory }: FilterParts) =>
  ({ rows }: Measurement, chiSquare: number): number => {
    if (!status.atRest) return 1;
    const { covariance, imu } = trajectory.state;
    const own = rows.slice(0, 3).reduce((sum, { variance }) => sum + variance, 0);
    const isKnown = totalVariance(covariance, partOf(imu, 'position')) < own;
    return isKnown && chiSquare < chiSquareQuantile(rows.length, NEWS) ? REPEAT_WEIGHT : 1;
  };
