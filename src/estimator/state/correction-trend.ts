// In a filter whose model is right, the corrections of a value have no trend: their sum has a mean of 0, and its
// variance is the variance that the updates took away. A scale or bias that the model lacks makes that sum grow.
import type { Vec3 } from '../../math/vec3.js';
import { type Block, type Covariance, varianceAlong } from './covariance.js';

export interface CorrectionTrend {
  readonly block: Block;
  /** The direction in which corrections count. Its length weighs them. */
  axis: Vec3;
  isCounting: boolean;
  /** The corrections, each in sigmas of the value, and the variance of their sum. */
  sum: number;
  variance: number;
}

/** One update counts for at most this many of its own sigmas, so that a jump is no trend. */
const MOST_SIGMAS = 3;

export const varianceOfTrend = (P: Covariance, { block, axis, isCounting }: CorrectionTrend): number =>
  isCounting ? varianceAlong(P, block, axis) : 0;

/** Adds an update that has just been made. `before` is what `varianceOfTrend` gave ahead of it. */
export function extendTrend(trend: CorrectionTrend, P: Covariance, correction: Float64Array, before: number): void {
  const removed = before - varianceOfTrend(P, trend);
  if (!(removed > 0)) return;
  const { axis, block } = trend;
  const { offset } = block;
  const step = axis[0] * correction[offset] + axis[1] * correction[offset + 1] + axis[2] * correction[offset + 2];
  const most = MOST_SIGMAS * Math.sqrt(removed);
  const weight = (axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2) / before;
  trend.sum += Math.min(Math.max(step, -most), most) * Math.sqrt(weight);
  trend.variance += removed * weight;
}

/** Keeps `share` of what has been summed. */
export function fadeTrend(trend: CorrectionTrend, share: number): void {
  trend.sum *= share;
  trend.variance *= share * share;
}

export const trendSigmas = ({ sum, variance }: CorrectionTrend): number =>
  variance > 0 ? Math.abs(sum) / Math.sqrt(variance) : 0;
