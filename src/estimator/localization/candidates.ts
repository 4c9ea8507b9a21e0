// The places that a search has left open. Each is followed through the next keyframes, and dropped once it has fitted
// them clearly worse than the best.
import { BEAM_STEPS, shareOnMap, shareThroughWalls } from '../../maps/fit.js';
import { isSamePlace, type Place, refine } from '../../maps/place-search.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { apply } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { wrapAngle } from '../../math/so3.js';
import { last } from '../../math/time.js';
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
  /** The keyframes' `metres` at the search, and whether that search found more than one place. */
  foundAt: number;
  hadRivals: boolean;
}

/** People and chance move a score by `slack`, which therefore never adds up. */
const DEFICIT = { slack: 0.06, most: 0.3 };
/** A candidate whose mean score falls below this is wrong, or has left the map. */
const LEAST_SCORE = 0.4;
/** The weight of the newest score in the mean. */
const NEWEST = 0.25;
/** How far odometry may err between two keyframes: a base, and a share of the distance and of the turn. */
const DRIFT = { metres: 0.1, radians: 0.02, share: 0.03 };

/** One keyframe's pose in the map, carried to another keyframe by the filter's odometry. */
export const carried = ({ R, p }: Transform, from: Keyframe, to: Keyframe): Transform => ({
  R,
  p: add(p, apply(R, sub(to.position, from.position))),
});

/** @param queried the keyframes of the search's query. Rivals are followed through those too, since one view may part them. */
export function candidatesOf(places: Place[], queried: Keyframe[]): Candidates {
  const [newest, hadRivals] = [last(queried), places.length > 1];
  const keyframe = hadRivals ? queried[0] : newest;
  const list = places.map(({ T_map_scan, score }) => ({
    T_map_scan: carried(T_map_scan, newest, keyframe),
    score,
    meanScore: score,
    deficit: 0,
  }));
  return { list, keyframe, followed: 0, foundAt: newest.metres, hadRivals };
}

/** Fits a candidate to the next keyframe, and returns the steps that this took. */
function follow(map: StoredMap, candidate: Candidate, from: Keyframe, to: Keyframe): number {
  const [metres, radians] = [distance(from.position, to.position), Math.abs(wrapAngle(to.yaw - from.yaw))];
  const guess = carried(candidate.T_map_scan, from, to);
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
