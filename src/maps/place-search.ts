// Lists the places in a map that the latest scans fit nearly as well as the best. Each pass of the branch and bound asks
// for a lower share of points on the map, so a place that fits well spares the costly passes.
import { mulTransposed } from '../math/mat3.js';
import type { Transform } from '../math/se3.js';
import { diagonalMatrix } from '../math/small-matrix.js';
import { yawOf, yawRotation } from '../math/so3.js';
import { add, dot, sub, type Vec3, vec3, ZERO } from '../math/vec3.js';
import type { Registration } from '../scans/register.js';
import { BranchAndBound, type Cursor, type Lattice, type Leaf, MOST_MISSES } from './branch-and-bound.js';
import { BEAM_STEPS, shareOnMap, shareThroughWalls } from './fit.js';
import { type MapMatches, registerInMap } from './match.js';
import { LANES } from './pyramid.js';
import type { StoredMap } from './stored-map.js';

/** Points in level axes, from the sensor's newest position. */
export interface Query {
  /** What the places are searched by. */
  landmarks: Float32Array;
  /** What a place is refined by. */
  points: Float32Array;
  /** Those landmarks that were seen from the newest position, so that their beams can be followed. */
  beams: Float32Array;
  /** The points fix no height, so places that differ in height alone are one. */
  isPlanar: boolean;
}

/** Where the sensor is thought to be, with the query's axes the map's; and how far off that may be. */
export interface Region {
  position: Vec3;
  metres: number;
  height: number;
  radians: number;
}

export interface Place {
  T_map_scan: Transform;
  score: number;
}

export interface PlaceSearch {
  query: Query;
  region?: Region;
  lattice: Lattice;
  cursor: Cursor;
  /** The least share of points on the map that this pass asks for. */
  share: number;
  /** The best first. */
  places: Place[];
  /** The score of the best place that was dropped for lack of room. */
  dropped: number;
  /** The keys of the guesses that were refined, and of the poses around their results. */
  tried: Set<number>;
  refinements: number;
  isDone: boolean;
}

/** A place is a rival if its score is within this margin of the best. */
const MARGIN = 0.2;
/** Among so many look-alikes a smaller margin is enough: a place that beats them all later beats the worse ones too. */
const CROWDED = { places: 16, margin: 0.12 };
/** The share of the first pass, its fall in each further pass, and the least score of a best place. */
const SHARE = { first: 0.87, fall: 0.15, least: 0.65 };
/** Below this share, nearly any place fits. */
const CHANCE = 0.55;
const MOST_PLACES = 96;
/** A full list is of use only if the best place leads those that found no room by this much. */
const FULL_MARGIN = 0.05;
const MOST_TRIED = 30_000;
const BUCKET = { cells: 2, yawSteps: 4 };
const KEY_BASE = 2 ** 15;
/** Two poses are one place within these cells of the pyramid or metres, radians, and metres of height. */
const SAME_PLACE = { cells: 2.5, metres: 0.5, radians: 0.1, height: 2 };
/** The steps of yaw move this share of the points by under one cell. */
const NEARER_POINTS = 0.85;
/** A guess is not refined if more than this share of so many beams pass through walls. */
const GLANCE = { beams: 16, through: 0.3 };
/** Radians by which the filter's tilt and the map's may differ. */
const TILT_SIGMA = 0.01;
/** The look-ups that take as long as handling a leaf, as one point's registration, and as the rest of a registration. */
const STEPS = { leaf: 200, point: 250, registration: 40_000 };

export interface Refinement extends Registration<MapMatches> {
  /** The work that it took. */
  steps: number;
}

/** Registers level points from a guess that may be off by these sigmas. */
export function refine(
  map: StoredMap,
  points: Float32Array,
  T_map_scan: Transform,
  metres: number,
  radians: number,
): Refinement {
  const covariance = diagonalMatrix(
    [TILT_SIGMA, TILT_SIGMA, radians, metres, metres, metres].map((sigma) => sigma ** 2),
  );
  const registration = registerInMap(map, points, { T_map_scan, covariance }, map.sigma);
  return { ...registration, steps: STEPS.registration + (STEPS.point * points.length) / 3 };
}

export function isSamePlace({ pyramid, surfaces }: StoredMap, a: Transform, b: Transform, isPlanar: boolean): boolean {
  const [x, y, z] = sub(a.p, b.p);
  const metres = Math.hypot(x, y);
  const isSameStorey = isPlanar || surfaces.kind === 'grid' || Math.abs(z) < SAME_PLACE.height;
  return (
    isSameStorey &&
    metres < Math.max(SAME_PLACE.cells * pyramid.cell, SAME_PLACE.metres) &&
    Math.abs(yawOf(mulTransposed(a.R, b.R))) < SAME_PLACE.radians
  );
}

function latticeOf(
  { pyramid: { cell }, surfaces: { corner, size } }: StoredMap,
  landmarks: Float32Array,
  region?: Region,
): Lattice {
  const ranges = new Float32Array(landmarks.length / 3).map((_, k) =>
    Math.hypot(landmarks[3 * k], landmarks[3 * k + 1]),
  );
  const reach = Math.max(ranges.sort()[Math.floor(NEARER_POINTS * ranges.length)], 10 * cell);
  const radians = Math.min(region?.radians ?? Math.PI, Math.PI);
  const half = Math.ceil((radians * reach) / cell);
  const span = (axis: number): [number, number] => {
    const [centre, metres] = region ? [region.position[axis] - corner[axis], region.metres] : [0, Infinity];
    return [Math.max(Math.floor((centre - metres) / cell), 0), Math.ceil(Math.min(centre + metres, size[axis]) / cell)];
  };
  return { columns: span(0), rows: span(1), firstYaw: -radians, yawStep: radians / half, yaws: 2 * half + 1 };
}

/** Without a region, the whole map is searched. */
export const startSearch = (map: StoredMap, query: Query, region?: Region): PlaceSearch => ({
  query,
  region,
  lattice: latticeOf(map, query.landmarks, region),
  cursor: { root: 0, stack: [] },
  share: SHARE.first,
  places: [],
  dropped: -Infinity,
  tried: new Set(),
  refinements: 0,
  isDone: false,
});

const bestOf = ({ places }: PlaceSearch): number => places.at(0)?.score ?? 0;

/** Whether every rival of the best place is among the places. */
export const isComplete = (search: PlaceSearch): boolean => search.dropped < bestOf(search) - FULL_MARGIN;

/** The score that a further place needs to be listed. */
const barOf = (search: PlaceSearch): number =>
  Math.max(bestOf(search) - (search.places.length < CROWDED.places ? MARGIN : CROWDED.margin), search.dropped);

/** The sensor's positions in the map that a leaf stands for. */
function positionsOf(
  { surfaces: { corner, size, kind }, pyramid }: StoredMap,
  { position }: Leaf,
  region?: Region,
): Vec3[] {
  const [x, y, lowest] = add(position, corner);
  if (kind === 'grid') return [[x, y, region?.position[2] ?? 0]];
  const period = LANES * pyramid.layer;
  const heights = Array.from({ length: Math.floor(size[2] / period) + 1 }, (_, k) => lowest + k * period);
  return heights.filter((z) => !region || Math.abs(z - region.position[2]) <= region.height).map((z) => [x, y, z]);
}

/** Guesses with one key would be refined to one place. The `shift`s are in cells and in steps of yaw. */
function keyOf(
  { pyramid, surfaces }: StoredMap,
  { lattice }: PlaceSearch,
  { R, p }: Transform,
  shift: Vec3 = ZERO,
): number {
  const [x, y, z] = sub(p, surfaces.corner);
  const [column, row] = [x, y].map((metres, axis) => Math.floor((metres / pyramid.cell + shift[axis]) / BUCKET.cells));
  const turn = Math.floor((yawOf(R) / lattice.yawStep + shift[2]) / BUCKET.yawSteps);
  return ((Math.floor(z / SAME_PLACE.height) * KEY_BASE + turn) * KEY_BASE + row) * KEY_BASE + column;
}

function noteTried(map: StoredMap, search: PlaceSearch, guess: Transform, refined: Transform): void {
  const { tried } = search;
  if (tried.size > MOST_TRIED) tried.clear();
  tried.add(keyOf(map, search, guess));
  for (const x of [-1, 1])
    for (const y of [-1, 1]) for (const turn of [-2, 2]) tried.add(keyOf(map, search, refined, [x, y, turn]));
}

/** Along a corridor, where the scans fix nothing, the region's centre is the best guess. */
function slidToCentre({ T_map_scan: { R, p }, gain }: Refinement, { position }: Region): Transform {
  const offset = sub(p, position);
  return { R, p: add(position, vec3([3, 4, 5].map((row) => dot(vec3(gain, 6 * row + 3), offset)))) };
}

function keep(map: StoredMap, search: PlaceSearch, place: Place): void {
  const isSame = ({ T_map_scan }: Place): boolean =>
    isSamePlace(map, T_map_scan, place.T_map_scan, search.query.isPlanar);
  if (search.places.some((other) => isSame(other) && other.score >= place.score)) return;
  const ranked = [...search.places.filter((other) => !isSame(other)), place].sort((a, b) => b.score - a.score);
  search.places = ranked.filter(({ score }) => score >= ranked[0].score - MARGIN);
  for (const { score } of search.places.splice(MOST_PLACES)) search.dropped = Math.max(search.dropped, score);
}

/** Refines and scores one guess, and returns the steps that this took. */
function tryPlace(map: StoredMap, search: PlaceSearch, guess: Transform): number {
  const { query, region, lattice } = search;
  const refined = (from: Transform): Refinement =>
    refine(map, query.points, from, map.pyramid.cell, 2 * lattice.yawStep);
  // Most wrong places are in clutter, where any point is near something. A few beams rule those out cheaply.
  const glance = query.beams.filter(
    (_, at) => Math.floor(at / 3) % Math.ceil(query.beams.length / 3 / GLANCE.beams) === 0,
  );
  if (shareThroughWalls(map, glance, guess) > GLANCE.through) return BEAM_STEPS * GLANCE.beams;
  search.refinements++;
  const refinement = refined(guess);
  let { T_map_scan, steps } = refinement;
  noteTried(map, search, guess, T_map_scan);
  let share = shareOnMap(map, query.landmarks, T_map_scan);
  if (share < Math.max(barOf(search), SHARE.least - MARGIN)) return steps;
  if (region) {
    const slid = refined(slidToCentre(refinement, region)).T_map_scan;
    const slidShare = shareOnMap(map, query.landmarks, slid);
    if (slidShare > share - MARGIN / 4) [T_map_scan, share] = [slid, slidShare];
    steps *= 2;
  }
  keep(map, search, { T_map_scan, score: share - shareThroughWalls(map, query.beams, T_map_scan) });
  return steps + (BEAM_STEPS * query.beams.length) / 3;
}

function endPass(search: PlaceSearch): void {
  const best = bestOf(search);
  const needed = best >= SHARE.least ? Math.max(barOf(search), CHANCE) : SHARE.least;
  search.isDone = search.share <= needed;
  search.share = Math.max(needed, search.share - SHARE.fall);
  search.cursor.root = 0;
  if (search.isDone && best < SHARE.least) search.places = [];
}

/** Goes on for about `mostSteps` look-ups, and returns the number that it took. */
export function advanceSearch(map: StoredMap, search: PlaceSearch, mostSteps: number): number {
  const { query, lattice, cursor, region } = search;
  const tree = new BranchAndBound(map.pyramid, query, lattice, cursor);
  while (!search.isDone && tree.steps < mostSteps) {
    const share = Math.max(search.share, barOf(search));
    const misses = Math.min(Math.floor(((1 - share) * query.landmarks.length) / 3), MOST_MISSES);
    for (const leaf of tree.next(misses, mostSteps)) {
      for (const p of positionsOf(map, leaf, region)) {
        const guess = { R: yawRotation(leaf.yaw), p };
        tree.steps += search.tried.has(keyOf(map, search, guess)) ? STEPS.leaf : tryPlace(map, search, guess);
      }
    }
    // No place can score enough to rule these out, so the rest of the search would change nothing.
    if (search.dropped >= 1 - FULL_MARGIN) search.isDone = true;
    else if (tree.isDone) endPass(search);
  }
  return tree.steps;
}
