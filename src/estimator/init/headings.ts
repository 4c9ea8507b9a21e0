// Weighs filters that differ only in the heading that they started with: a Gaussian sum.
import { mulTransposed } from '../../math/mat3.js';
import { yawOf } from '../../math/so3.js';
import type { Filter } from '../filter.js';
import { totalVariance } from '../state/covariance.js';
import { yawBlock } from '../state/state.js';

/** Linearised filters and real noise both overstate the evidence, so only this share of it counts. */
const EVIDENCE_SHARE = 0.5;
const LEAST_WEIGHT = 1e-5;
/** Filters whose headings are this share of a sigma apart have become one. */
const MERGING_SIGMAS = 0.25;

const yawVariance = ({ state }: Filter): number => totalVariance(state.covariance, yawBlock(state.imu));
const yawBetween = (a: Filter, b: Filter): number => yawOf(mulTransposed(a.state.imu.R, b.state.imu.R));
const weightBeside = (filter: Filter, leader: Filter): number =>
  Math.exp(EVIDENCE_SHARE * (filter.standing.logLikelihood - leader.standing.logLikelihood));

/** The likeliest first, without those that are out of the race or the twins of likelier ones. */
export function rankGuesses(filters: Filter[]): Filter[] {
  const ranked = filters.toSorted((a, b) => b.standing.logLikelihood - a.standing.logLikelihood);
  return ranked.filter(
    (filter, k) =>
      k === 0 ||
      (weightBeside(filter, ranked[0]) > LEAST_WEIGHT &&
        ranked.slice(0, k).every((other) => yawBetween(filter, other) ** 2 > MERGING_SIGMAS ** 2 * yawVariance(other))),
  );
}

/** What the other guesses add to the variance of the first one's heading. */
export function headingSpread(filters: readonly Filter[]): number {
  if (filters.length === 1) return 0;
  const weights = filters.map((filter) => weightBeside(filter, filters[0]));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return filters.reduce((sum, filter, k) => sum + (weights[k] / total) * yawBetween(filter, filters[0]) ** 2, 0);
}

export const headingSigma = (filters: Filter[]): number => Math.sqrt(yawVariance(filters[0]) + headingSpread(filters));
