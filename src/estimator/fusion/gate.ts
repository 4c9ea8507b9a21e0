import { chiSquareQuantile } from '../../math/chi-square.js';

/** A measurement this many times as far out as the gate, in sigmas, is rejected. */
const REJECTION_DISTANCE = 3;

export const rejectionThreshold = (degrees: number, gate: number): number =>
  REJECTION_DISTANCE ** 2 * chiSquareQuantile(degrees, gate);

/**
 * 1 inside the gate. Just outside it, a measurement counts as if its innovation were wide enough to lie on the gate:
 * real noise has heavy tails, and a filter that is slightly too sure of itself must still be pulled back.
 */
export function gateWeight(chiSquare: number, degrees: number, gate: number): number {
  const threshold = chiSquareQuantile(degrees, gate);
  if (chiSquare <= threshold) return 1;
  return chiSquare <= rejectionThreshold(degrees, gate) ? threshold / chiSquare : 0;
}

/** A run of rejected measurements that agree with each other. */
export interface Streak {
  since: number;
  count: number;
  /** The last residual, in sigmas. */
  residual: number[];
}

/** Residuals agree when they point within 60 degrees of each other. A sensor that sends noise builds no streak. */
const AGREEMENT_COSINE = 0.5;

export function extendStreak(streak: Streak | undefined, residual: number[], t: number): Streak {
  if (streak?.residual.length === residual.length) {
    const product = residual.reduce((sum, value, i) => sum + value * streak.residual[i], 0);
    const agrees = product > AGREEMENT_COSINE * Math.hypot(...residual) * Math.hypot(...streak.residual);
    if (agrees) return { since: streak.since, count: streak.count + 1, residual };
  }
  return { since: t, count: 1, residual };
}
