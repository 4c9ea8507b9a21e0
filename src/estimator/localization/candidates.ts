// The places that a search has left open. Each is followed through the next keyframes, and dropped once it has fitted
// them clearly worse than the best.
import { shareOnMap, shareThroughWalls } from '../../maps/fit.js';
import { isSamePlace, type Place, refine } from '../../maps/place-search.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { apply } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { wrapAngle } from '../../math/so3.js';
import { add, distance, sub } from '../../math/vec3.js';
import type { Keyframe } from './keyframes.js';

export interface Candidate {
  /** Of the keyframe that it was last fitted to. */
  T_map_scan: Transform;
  /** The score of that keyframe, and a mean in which the latest weigh most. */
  score: number;
  meanScore: number;
  /** A cumulative sum of how much worse it has fitted than the best candidate. */
  deficit: number;
}

export interface Candidates {
  list: Candidate[];
  /** The keyframe that all have been fitted to, and how many of them have gone on to the next. */
  keyframe: Keyframe;
  followed: number;
  /** The keyframes' `metres` at the search, and at the last time that there was more than one candidate. */
  foundAt: number;
  rivalledAt?: number;
}

/** People and chance move a score by `slack`, which therefore never adds up. */
const DEFICIT = { slack: 0.06, most: 0.3 };
/** A candidate whose mean score falls below this is wrong, or has left the map. */
const LEAST_SCORE = 0.4;
/** The weight of the newest score in the mean. */
const NEWEST = 0.25;
/** How far odometry may err between two keyframes: a base, and a share of the distance and of the turn. */
const DRIFT = { metres: 0.1, radians: 0.02, share: 0.03 };
/** The look-ups that take as long as following one beam. */
const BEAM_STEPS = 700;

export const candidatesOf = (places: Place[], keyframe: Keyframe): Candidates => ({
  list: places.map(({ T_map_scan, score }) => ({ T_map_scan, score, meanScore: score, deficit: 0 })),
  keyframe,
  followed: 0,
  foundAt: keyframe.metres,
  ...(places.length > 1 && { rivalledAt: keyframe.metres }),
});

/** Fits a candidate to the next keyframe, and returns the steps that this took. */
function follow(map: StoredMap, candidate: Candidate, from: Keyframe, to: Keyframe): number {
  const { R, p } = candidate.T_map_scan;
  const [metres, radians] = [distance(from.position, to.position), Math.abs(wrapAngle(to.yaw - from.yaw))];
  const guess = { R, p: add(p, apply(R, sub(to.position, from.position))) };
  const sigmas = [DRIFT.metres + DRIFT.share * metres, DRIFT.radians + DRIFT.share * (radians + metres / 10)] as const;
  const { T_map_scan, steps } = refine(map, to.points, guess, ...sigmas);
  candidate.T_map_scan = T_map_scan;
  candidate.score = shareOnMap(map, to.landmarks, T_map_scan) - shareThroughWalls(map, to.landmarks, T_map_scan);
  candidate.meanScore += NEWEST * (candidate.score - candidate.meanScore);
  return steps + (BEAM_STEPS * to.landmarks.length) / 3;
}

function dropWorse(map: StoredMap, candidates: Candidates): void {
  const { list, keyframe } = candidates;
  const best = Math.max(...list.map(({ score }) => score));
  for (const each of list) each.deficit = Math.max(each.deficit + best - each.score - DEFICIT.slack, 0);
  if (list.length > 1) candidates.rivalledAt = keyframe.metres;
  candidates.list = list
    .filter(({ deficit, meanScore }) => deficit < DEFICIT.most && meanScore >= LEAST_SCORE)
    .sort((a, b) => b.meanScore - a.meanScore)
    .filter((each, k, ranked) =>
      ranked.slice(0, k).every((other) => !isSamePlace(map, each.T_map_scan, other.T_map_scan, keyframe.isPlanar)),
    );
}

/** Follows the candidates on to the next keyframe for about `mostSteps`, and returns the steps that it took. */
export function followCandidates(map: StoredMap, candidates: Candidates, next: Keyframe, mostSteps: number): number {
  let steps = 0;
  while (steps < mostSteps && candidates.followed < candidates.list.length)
    steps += follow(map, candidates.list[candidates.followed++], candidates.keyframe, next);
  if (candidates.followed < candidates.list.length) return steps;
  Object.assign(candidates, { keyframe: next, followed: 0 });
  dropWorse(map, candidates);
  return steps;
}
