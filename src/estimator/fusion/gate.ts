import { chiSquareQuantile } from '../../math/chi-square.js';
import { type Vec3, vec3 } from '../../math/vec3.js';
import type { Measurement } from './measurement.js';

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
  /** How far off the first and the last one were, if they are of a place. */
  misses?: { first: Miss; last: Miss };
}

/** Measured minus predicted, in metres, and the angle between the two orientations. */
export interface Miss {
  t: number;
  offset: Vec3;
  radians: number;
}

/** Of a measurement whose rows are a position's, and then perhaps an orientation's. */
export function missOf({ rows, poses }: Measurement): Miss {
  const residuals = rows.map(({ residual }) => residual);
  return { t: poses[0].t, offset: vec3(residuals), radians: Math.hypot(...residuals.slice(3)) };
}

/** Residuals agree when they point within 60 degrees of each other. A sensor that sends noise builds no streak. */
const AGREEMENT_COSINE = 0.5;

function agree(a: readonly number[], b: readonly number[]): boolean {
  const product = a.reduce((sum, value, i) => sum + value * b[i], 0);
  return a.length === b.length && product > AGREEMENT_COSINE * Math.hypot(...a) * Math.hypot(...b);
}

export function extendStreak(streak: Streak | undefined, residual: number[], t: number, miss?: Miss): Streak {
  const earlier = streak && agree(streak.residual, residual) ? streak : undefined;
  const misses = miss && { first: earlier?.misses?.first ?? miss, last: miss };
  return { since: earlier?.since ?? t, count: (earlier?.count ?? 0) + 1, residual, misses };
}
