// A receiver that stands still repeats its error. Thousands of its fixes would move a parked robot about, and make its
// position seem exact. So they are gated and counted as ever, but weigh next to nothing.
import { chiSquareQuantile } from '../../math/chi-square.js';
import type { Measurement } from '../fusion/measurement.js';
import type { FilterParts } from '../fusion/port.js';
import { totalVariance } from '../state/covariance.js';
import { partOf } from '../state/state.js';

const REPEAT_WEIGHT = 1e-4;
/** A measurement beyond this quantile is news. */
const NEWS = 0.999999;

/** The weight of a fix or pose. At rest it is whole only until the filter knows its place as well as one of them does. */
export const worthOfPlace =
  ({ standing, trajectory }: FilterParts) =>
  ({ rows }: Measurement, chiSquare: number): number => {
    if (!standing.atRest) return 1;
    const { covariance, imu } = trajectory.state;
    const own = rows.slice(0, 3).reduce((sum, { variance }) => sum + variance, 0);
    const isKnown = totalVariance(covariance, partOf(imu, 'position')) < own;
    return isKnown && chiSquare < chiSquareQuantile(rows.length, NEWS) ? REPEAT_WEIGHT : 1;
  };
