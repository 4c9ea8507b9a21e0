// A start from the IMU and positions in the global frame, at rest or in motion.
import { Matrix, solve } from 'ml-matrix';
import { last, type Stamped } from '../../math/time.js';
import { add, lerp, sub, type Vec3, vec3 } from '../../math/vec3.js';
import { type Fix, UNKNOWN_HEIGHT } from '../fusion/position-model.js';
import { ACCELERATION_SIGMA, type ConsensusRule, findConsensus, shareAt, sigmasOffLine } from './consensus.js';
import type { Start, StartData } from './start.js';
import { estimatesAlong } from './unknown-heading.js';

const SHORTEST_SECONDS = 0.9;
/** A prior sigma of the velocity in m/s, which matters only to fixes without a height. */
const VELOCITY_SIGMA = 1000;
const MOVING_SIGMAS = 4;

export type StampedFix = Fix & Stamped;

/** What one sensor's fixes have shown of the last seconds. */
export interface RecentFixes<Item extends StampedFix = StampedFix> {
  sensor: string;
  fixes: Item[];
  /** Undefined while the fixes have no consensus. */
  inliers?: Item[];
  /** The sigma of the horizontal way from the first inlier to the last. */
  sigma: number;
  isMoving: boolean;
}

const STEADY_MOTION: ConsensusRule<StampedFix> = {
  seconds: SHORTEST_SECONDS,
  missOf: (first, fix, end) =>
    sigmasOffLine(sub(fix.enu, lerp(first.enu, end.enu, shareAt(first, fix, end))), first, fix, end),
};

/** A parabola through the fixes: p + v τ + a τ² / 2, for τ seconds after the first. */
function fitPath(fixes: StampedFix[]): Record<'p' | 'v' | 'a', Vec3> {
  const [{ t, enu: first }] = fixes;
  const priors = [
    [0, 1 / VELOCITY_SIGMA, 0],
    [0, 0, 1 / ACCELERATION_SIGMA],
  ];
  const axes = [0, 1, 2].map((axis) => {
    const design = fixes.map((fix) => [1, fix.t - t, (fix.t - t) ** 2 / 2].map((value) => value / fix.sigma[axis]));
    const targets = fixes.map(({ enu, sigma }) => (enu[axis] - first[axis]) / sigma[axis]);
    return solve(new Matrix([...design, ...priors]), Matrix.columnVector([...targets, 0, 0])).to1DArray();
  });
  const [offset, v, a] = [0, 1, 2].map((order) => vec3(axes.map((fit) => fit[order])));
  return { p: add(first, offset), v, a };
}

/** Undefined while the fixes span too little time. */
export function recentFixes<Item extends StampedFix>(
  data: StartData,
  sensor: string,
  fixes: Item[],
): RecentFixes<Item> | undefined {
  if (fixes.length < 2 || last(fixes).t - fixes[0].t < SHORTEST_SECONDS) return undefined;
  const inliers = findConsensus(fixes, STEADY_MOTION, data);
  const ends = [(inliers ?? fixes)[0], last(inliers ?? fixes)];
  const moved = sub(ends[1].enu, ends[0].enu);
  const sigma = Math.hypot(...ends.map((fix) => Math.max(fix.sigma[0], fix.sigma[1])));
  return { sensor, fixes, inliers, sigma, isMoving: Math.hypot(moved[0], moved[1]) > MOVING_SIGMAS * sigma };
}

/** The most precise of several sensors' fixes, and one with a consensus if there is any. */
export function bestOf<Recent extends RecentFixes>(candidates: Recent[]): Recent | undefined {
  const byPrecision = candidates.toSorted((a, b) => a.sigma - b.sigma);
  return byPrecision.find(({ inliers }) => inliers) ?? byPrecision.at(0);
}

/**
 * @param inliers in the frame that the filter is to work in
 * @param slack metres that the first position's sigma has beyond that of the fixes
 */
export function startFromFixes(
  data: StartData,
  { sensor, sigma, isMoving }: RecentFixes,
  inliers: StampedFix[],
  slack: number,
): Start {
  const [{ t }, { t: end }] = [inliers[0], last(inliers)];
  const estimates = estimatesAlong(
    data,
    { sensor, t, end, isMoving, ...fitPath(inliers) },
    {
      position: slack + 3 * sigma,
      height: inliers.every(({ lacksHeight }) => lacksHeight) ? UNKNOWN_HEIGHT : undefined,
      velocity: 3 + (3 * sigma) / (end - t),
    },
  );
  return { t, estimates, how: `from the IMU and ${sensor}`, frame: 'local', isAligned: true };
}
