// The gate on fixes while the heading is unknown: one heading and shift must fit a fix and the keyframes before it.
import { last } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';
import type { State } from '../state/state.js';
import { degreesOf, fitHeading } from './heading-fit.js';
import type { Keyframe } from './keyframes.js';

/** This many keyframes in a row that fit each other are a consensus. */
export const QUORUM = 3;
/** A fix is tested against this many of the newest keyframes, between which the local frame has hardly drifted. */
export const NEIGHBOURS = 4;
const OUTLIER_SIGMAS = 6;
const COINCIDING_SIGMAS = 4;

/** The chi-square that the best heading leaves. */
const costOf = (state: State, keyframes: Keyframe[]): number =>
  (fitHeading(state, keyframes)?.misfit ?? 0) * degreesOf(keyframes);

/** How much more the fixes climb than the local frame does. */
const climbBetween = (a: Keyframe, b: Keyframe): number => b.enu[2] - a.enu[2] - (b.point.p[2] - a.point.p[2]);
const across = (from: Vec3, to: Vec3): number => Math.hypot(to[0] - from[0], to[1] - from[1]);

/** Whether two keyframes are so close, in both frames, that they agree under any heading. A parked robot needs no fits. */
function coincide(a: Keyframe, b: Keyframe): boolean {
  const horizontal = (across(a.enu, b.enu) + across(a.point.p, b.point.p)) ** 2 / (a.variance[0] + b.variance[0]);
  return horizontal + climbBetween(a, b) ** 2 / (a.variance[2] + b.variance[2]) < COINCIDING_SIGMAS ** 2;
}

/**
 * Whether the newest of a sensor's keyframes fits those before it. The scatter of a consensus widens the test, so that
 * fixes with too small a sigma still pass.
 * @param misses the fixes in a row that have failed, which widen the test in the same way while there is no consensus
 */
export function fitsNeighbours(state: State, keyframes: Keyframe[], misses: number): boolean {
  if (keyframes.length < QUORUM) return true;
  const [neighbours, newest] = [keyframes.slice(-NEIGHBOURS - 1, -1), last(keyframes)];
  const hasConsensus = neighbours.length >= QUORUM;
  if (hasConsensus && coincide(last(neighbours), newest)) return true;
  const before = hasConsensus ? costOf(state, neighbours) : 0;
  const scatter = hasConsensus ? Math.max(before / degreesOf(neighbours), 1) : 1 + misses;
  return costOf(state, [...neighbours, newest]) - before <= OUTLIER_SIGMAS ** 2 * scatter;
}

/** The least offset of the newest keyframe from its place, as far as it shows without a heading. */
export function leastOffset(keyframes: Keyframe[]): Vec3 {
  const [a, b] = keyframes.slice(-2);
  return [Math.abs(across(a.enu, b.enu) - across(a.point.p, b.point.p)), 0, climbBetween(a, b)];
}
