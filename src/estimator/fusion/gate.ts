import { chiSquareQuantile } from '../../math/chi-square.js';

/** A measurement this many times as far out as the gate, in sigmas, is rejected. */
const REJECTION_DISTANCE = 3;

export const rejectionThreshold = (degrees: number, gate: number): number =>
  REJECTION_DISTANCE ** 2 * chiSquareQuantile(degrees, gate);

/**
 * A measurement's weight, which is 1 inside the gate. Just outside, the measurement counts as if its innovation were
 * wide enough to lie on the gate: real noise has heavy tails, and a slightly overconfident filter must still be pulled
 * back.
 */
export function gateWeight(chiSquare: number, degrees: number, gate: number): number {
  const threshold = chiSquareQuantile(degrees, gate);
  if (chiSquare <= threshold) return 1;
  return chiSquare <= rejectionThreshold(degrees, gate) ? threshold / chiSquare : 0;
}

/** A chi-square as a multiple of the gate: a measurement with more than 1 lies outside. */
export const gateRatio = (chiSquare: number, degrees: number, gate: number): number =>
  chiSquare / chiSquareQuantile(degrees, gate);

/** The ratio from which a measurement is rejected. */
export const REJECTION_RATIO = REJECTION_DISTANCE ** 2;
