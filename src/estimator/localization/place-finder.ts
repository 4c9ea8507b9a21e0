// Finds the robot's place in the map: a search lists candidates, and the following motion decides among them. The work
// is counted in steps and never in seconds, so that a replay finds the place at the same sample.
import {
  advanceSearch,
  isComplete,
  isSamePlace,
  type PlaceSearch,
  type Region,
  startSearch,
} from '../../maps/place-search.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { yawOf } from '../../math/so3.js';
import { last } from '../../math/time.js';
import { sub, type Vec3 } from '../../math/vec3.js';
import { type Candidate, type Candidates, candidatesOf, carried, followCandidates } from './candidates.js';
import { hasMovedFrom, type Keyframe, keyframeAfter, queryOf, recentKeyframes } from './keyframes.js';

export interface FinderMemory {
  keyframes: Keyframe[];
  /** The newest scan, if the robot has hardly moved since the last keyframe. */
  latest?: Keyframe;
  search?: PlaceSearch;
  /** The newest keyframe of the search's query. */
  queried?: Keyframe;
  candidates?: Candidates;
  /** The last of the candidates of an earlier search. */
  presumed?: FoundPlace;
  /** When and where the last search ended, the number of searches, and the steps of that search. */
  ended?: { t: number; metres: number; searches: number; steps: number };
  steps: number;
  /** The refinements after which a search gives way to one for a newer view. */
  patience: number;
  /** What the last search or its candidates came to, if not to a place. */
  doubt?: Doubt;
}

/** `places` counts the look-alikes, of which there may be more. */
export type Doubt =
  { why: 'fewPoints' | 'noFit' | 'unconfirmed' } | { why: 'ambiguous'; places: number; hasMore: boolean };

/** What the filter knows of its place: the standard deviations of its position and yaw, and how far to search. */
export interface Hint extends Omit<Region, 'position'> {
  sigma: { metres: number; radians: number };
}

export interface FoundPlace extends Candidate {
  keyframe: Keyframe;
}

/** A search that the robot has outrun by this many keyframes is given up. */
const MOST_KEYFRAMES = 64;
/** A query with fewer landmarks is vague, once its search has taken so many refinements. */
const VAGUE = { landmarks: 80, refinements: 300 };
const FEWEST_LANDMARKS = 25;
/**
 * A search is repeated after these metres, or after seconds that double each time. A long search also waits a second
 * for each `steps`, so that a robot outside its map does not keep a core busy.
 */
const RETRY = { metres: 2, seconds: 1, mostSeconds: 60, steps: 2.5e7 };
/**
 * A lone candidate with a mean score of `sure` is the place at once. With less it must stay alone for `metres` for each
 * point that it lacks. A second search is for a view from `laterView` metres on.
 */
const PROOF = { sure: 0.8, least: 0.6, metres: 40, laterView: 1.5 };
/** A hint makes a place much likelier, so it needs less proof. It decides among look-alikes by this lead in chi-square. */
const HINTED = { bonus: 0.1, lead: 4 };

export const createFinderMemory = (): FinderMemory => ({ keyframes: [], steps: 0, patience: VAGUE.refinements });

export function noteScan(memory: FinderMemory, scan: Omit<Keyframe, 'metres'>): void {
  const { keyframes } = memory;
  if (scan.landmarks.length < 3 * FEWEST_LANDMARKS) {
    if (!memory.search && !memory.candidates) memory.doubt = { why: 'fewPoints' };
    return;
  }
  const keyframe = keyframeAfter(keyframes.at(-1), scan);
  const before = keyframes.findLast(({ sensor }) => sensor === scan.sensor);
  memory.latest = before && !hasMovedFrom(before, scan) ? keyframe : undefined;
  if (memory.latest || keyframes.push(keyframe) <= MOST_KEYFRAMES) return;
  const oldest = keyframes.shift();
  if (oldest === memory.queried) memory.search = memory.queried = undefined;
  if (oldest === memory.candidates?.keyframe) memory.candidates = undefined;
}

function isSearchDue({ keyframes, ended, candidates }: FinderMemory, now: number): boolean {
  if (keyframes.length === 0 || !ended) return keyframes.length > 0;
  const [seconds, metres] = [now - ended.t, last(keyframes).metres - ended.metres];
  const isOverdue = seconds >= Math.min(RETRY.seconds * 2 ** (ended.searches - 1), RETRY.mostSeconds);
  // Motion decides among candidates. A parked robot searches again, since people may have spoiled its last scan.
  if (candidates) return isOverdue && metres === 0;
  return seconds >= ended.steps / RETRY.steps && (isOverdue || metres >= RETRY.metres);
}

/** A view that nearly fits many places takes long to search for, and a later view may not. The patience doubles each time. */
function abandonIfVague(memory: FinderMemory, { refinements, query }: PlaceSearch): boolean {
  const metres = last(memory.keyframes).metres - (memory.queried as Keyframe).metres;
  const isVague =
    query.landmarks.length < 3 * VAGUE.landmarks && refinements > memory.patience && metres >= RETRY.metres;
  if (isVague) memory.patience *= 2;
  return isVague;
}

function beginSearch(map: StoredMap, memory: FinderMemory, hint?: Hint): void {
  const { keyframes, latest } = memory;
  // The newest scan takes the place of its sensor's last keyframe, which was seen from nearly the same pose.
  if (latest) {
    const [replaced] = keyframes.splice(
      keyframes.findLastIndex(({ sensor }) => sensor === latest.sensor),
      1,
    );
    keyframes.push({ ...latest, metres: Math.max(replaced.metres, keyframes.at(-1)?.metres ?? 0) });
  }
  const queried = last(keyframes);
  const query = queryOf(recentKeyframes(keyframes), map.pyramid.cell);
  const region = hint && {
    position: queried.position,
    metres: hint.metres,
    height: hint.height,
    radians: hint.radians,
  };
  Object.assign(memory, {
    search: startSearch(map, query, region),
    queried,
    latest: undefined,
    candidates: undefined,
    steps: 0,
  });
}

function endSearch(memory: FinderMemory, search: PlaceSearch, now: number): void {
  const { places } = search;
  const { keyframes } = memory;
  const searches = (memory.ended?.searches ?? 0) + 1;
  memory.ended = { t: now, metres: last(memory.keyframes).metres, searches, steps: memory.steps };
  if (!isComplete(search)) memory.doubt = { why: 'ambiguous', places: places.length, hasMore: true };
  else
    memory.candidates = candidatesOf(
      places,
      recentKeyframes(keyframes.slice(0, keyframes.indexOf(memory.queried as Keyframe) + 1)),
    );
  memory.search = memory.queried = undefined;
}

/** The candidates that the hint leaves open. */
function nearHint({ list, keyframe }: Candidates, { sigma }: Hint): Candidate[] {
  const chiSquares = list.map(({ T_map_scan: { R, p } }) => {
    const offset: Vec3 = sub(p, keyframe.position);
    return (Math.hypot(...offset) / sigma.metres) ** 2 + (yawOf(R) / sigma.radians) ** 2;
  });
  return list.filter((_, k) => chiSquares[k] < Math.min(...chiSquares) + HINTED.lead);
}

/**
 * The last of many look-alikes is only as sure as their list was whole, and a changed shelf can keep the true place off
 * that list. So it must come out of a second search, for a later view, as well. Returns whether it has.
 */
function hasWonTwice(map: StoredMap, memory: FinderMemory, { list: [winner], keyframe, foundAt }: Candidates): boolean {
  const { presumed } = memory;
  const expected = presumed && carried(presumed.T_map_scan, presumed.keyframe, keyframe);
  if (expected && isSamePlace(map, expected, winner.T_map_scan, keyframe.isPlanar)) return true;
  if (keyframe.metres - foundAt < PROOF.laterView) return false;
  memory.presumed = { ...winner, keyframe };
  beginSearch(map, memory);
  return false;
}

function decide(map: StoredMap, memory: FinderMemory, candidates: Candidates, hint?: Hint): FoundPlace | undefined {
  const { keyframe, foundAt, hadRivals } = candidates;
  const open = hint ? nearHint(candidates, hint) : candidates.list;
  if (open.length === 0) memory.candidates = undefined;
  if (open.length !== 1) {
    memory.doubt = open.length === 0 ? { why: 'noFit' } : { why: 'ambiguous', places: open.length, hasMore: false };
    return undefined;
  }
  memory.doubt = { why: 'unconfirmed' };
  if (hadRivals && !hint && !hasWonTwice(map, memory, candidates)) return undefined;
  const score = open[0].meanScore + (hint ? HINTED.bonus : 0);
  const isProven = score >= PROOF.least && keyframe.metres - foundAt >= PROOF.metres * (PROOF.sure - score);
  return isProven ? { ...open[0], keyframe } : undefined;
}

/** Works for about `steps`, and returns the place once it is sure. Without a hint, the whole map is searched. */
export function advanceFinder(
  map: StoredMap,
  memory: FinderMemory,
  { now, steps, hint }: { now: number; steps: number; hint: () => Hint | undefined },
): FoundPlace | undefined {
  if (memory.search ? abandonIfVague(memory, memory.search) : isSearchDue(memory, now))
    beginSearch(map, memory, hint());
  const { search, keyframes } = memory;
  if (search) {
    memory.steps += advanceSearch(map, search, steps);
    if (!search.isDone) return undefined;
    endSearch(memory, search, now);
  }
  const { candidates } = memory;
  if (!candidates) return undefined;
  const next = keyframes.at(keyframes.indexOf(candidates.keyframe) + 1);
  if (next && !search) followCandidates(map, candidates, next, steps);
  const isCaughtUp = candidates.keyframe === last(keyframes) || candidates.list.length === 0;
  return isCaughtUp && (search ?? next) ? decide(map, memory, candidates, hint()) : undefined;
}
