// Which of a frame's tracks moved as one rigid world does.
import { apply } from '../math/mat3.js';
import type { Random } from '../math/random.js';
import { exp } from '../math/so3.js';
import { median } from '../math/statistics.js';
import { add, cross, distance, norm, scale, type Vec3 } from '../math/vec3.js';
import { epipolarErrors, fitGeometry, type Geometry, type RayPair, type Uncertainty } from './epipolar.js';

export interface Consensus extends Geometry {
  readonly isInlier: boolean[];
}

const FEWEST_PAIRS = 12;
const DRAWS = 16;
const TOLERANCE_PIXELS = 1;
/** With less parallax than this in most tracks, the camera has only turned, and any line of motion would fit. */
const STILL_PIXELS = 0.25;
const STILL_TOLERANCE_PIXELS = 2.5;

/** The turn that best explains the pairs with no translation, by medians. */
function pureTurn(pairs: readonly RayPair[], guess: Vec3): Vec3 {
  let turn = guess;
  for (let iteration = 0; iteration < 3; iteration++) {
    const R = exp(turn);
    const misses = pairs.map(({ from, to }) => cross(apply(R, from), to));
    const [pitch, yaw] = [0, 1].map((axis) => median(misses.map((miss) => miss[axis])));
    const rolls = pairs.map(
      ({ to: [x, y, z] }, k) => (misses[k][2] + z * (x * pitch + y * yaw)) / (x * x + y * y + 1e-3),
    );
    turn = add(turn, [pitch, yaw, median(rolls)]);
  }
  return turn;
}

function costOf(pairs: readonly RayPair[], geometry: Geometry, pixel: number): number {
  const cap = TOLERANCE_PIXELS * pixel;
  return epipolarErrors(pairs, geometry).reduce((sum, error) => sum + Math.min(error, cap) ** 2, 0);
}

function cheapest(pairs: readonly RayPair[], candidates: Geometry[], pixel: number): Geometry {
  const costs = candidates.map((geometry) => costOf(pairs, geometry, pixel));
  return candidates[Math.max(costs.indexOf(Math.min(...costs)), 0)];
}

/** Two-point RANSAC: given the turn, two pairs fix the line of motion. */
function drawDirections(pairs: readonly RayPair[], turn: Vec3, random: Random): Geometry[] {
  const R = exp(turn);
  const drawNormal = (): Vec3 => {
    const { from, to } = pairs[Math.floor(random.uniform() * pairs.length)];
    return cross(apply(R, from), to);
  };
  const lines = Array.from({ length: DRAWS }, () => cross(drawNormal(), drawNormal()));
  return lines.filter((line) => norm(line) > 0).map((line) => ({ turn, direction: scale(line, 1 / norm(line)) }));
}

/** Undefined if the pairs are too few, or if most agree on nothing. */
export function findConsensus(
  pairs: readonly RayPair[],
  guess: Geometry,
  sigma: Uncertainty,
  random: Random,
): Consensus | undefined {
  if (pairs.length < FEWEST_PAIRS) return undefined;
  const { pixel } = sigma;
  const turn = pureTurn(pairs, guess.turn);
  const R = exp(turn);
  const parallax = pairs.map(({ from, to }) => distance(apply(R, from), to) / pixel);
  if (median(parallax) < STILL_PIXELS)
    return { turn, direction: guess.direction, isInlier: parallax.map((pixels) => pixels < STILL_TOLERANCE_PIXELS) };
  const draws = [guess.turn, turn].flatMap((each) => drawDirections(pairs, each, random));
  const starts = [guess, cheapest(pairs, [{ turn, direction: guess.direction }, ...draws], pixel)];
  const best = cheapest(
    pairs,
    starts.map((start) => fitGeometry(pairs, start, sigma)),
    pixel,
  );
  const errors = epipolarErrors(pairs, best).map((error) => error / pixel);
  const typical = median(errors);
  if (!(typical < TOLERANCE_PIXELS)) return undefined;
  const tolerance = Math.max(TOLERANCE_PIXELS, 5 * typical);
  return { turn: best.turn, direction: best.direction, isInlier: errors.map((error) => error < tolerance) };
}
