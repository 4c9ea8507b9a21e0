// A position from ranges alone.
import { chiSquareQuantile } from '../../../math/chi-square.js';
import { type Eigen3, eigen3 } from '../../../math/eigen3.js';
import { average } from '../../../math/statistics.js';
import { add, addScaled, distance, dot, mean, norm, scale, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { RangeConfig } from '../../../protocol/sensors/range.js';
import type { Fix } from '../../fusion/position-model.js';

export interface Range {
  anchor: Vec3;
  range: number;
}

interface Solution {
  p: Vec3;
  chiSquare: number;
  /** Of the sum of the outer products of the directions to the anchors. */
  geometry: Eigen3;
}

const FEWEST_RANGES = 3;
/** Only the nearest anchors are used. The far ones are the likeliest to be blocked. */
const MOST_RANGES = 8;
/** The most Gauss-Newton steps. */
const STEPS = 12;
/** The share of sound solutions whose residuals pass. */
const GATE = 0.999;
/** The chi-square by which one side of the anchors' plane must fit better than the other to be chosen. */
const CLEARLY_BETTER = 9;

function scatterOf(vectors: Vec3[]): Eigen3 {
  const sum = (i: number, j: number): number => vectors.reduce((total, vector) => total + vector[i] * vector[j], 0);
  return eigen3(sum(0, 0), sum(0, 1), sum(0, 2), sum(1, 1), sum(1, 2), sum(2, 2));
}

/** Gauss-Newton. Its damping matters only in the anchors' plane, where no range changes across that plane. */
function refine(ranges: Range[], guess: Vec3, sigma: number): Solution {
  const damping = sigma / average(ranges.map(({ range }) => range));
  for (let [p, step] = [guess, 0]; ; step++) {
    const directions = ranges.map(({ anchor }) => scale(sub(p, anchor), 1 / (distance(p, anchor) || 1)));
    const residuals = ranges.map(({ anchor, range }) => range - distance(p, anchor));
    const geometry = scatterOf(directions);
    const gradient = directions.reduce((sum, direction, k) => addScaled(sum, direction, residuals[k]), ZERO);
    const { values, vectors } = geometry;
    const change = vectors.reduce(
      (sum, axis, k) => addScaled(sum, axis, dot(axis, gradient) / (values[k] + damping)),
      ZERO,
    );
    if (step === STEPS || norm(change) < sigma / 100)
      return { p, geometry, chiSquare: residuals.reduce((sum, residual) => sum + (residual / sigma) ** 2, 0) };
    p = add(p, change);
  }
}

/** The better of the solutions on the two sides of the anchors' plane; undefined if only a guess could choose. */
function solve(ranges: Range[], sigma: number, side: RangeConfig['side']): Solution | undefined {
  const centre = mean(ranges.map(({ anchor }) => anchor));
  const offsets = ranges.map(({ anchor }) => sub(anchor, centre));
  const { values, vectors } = scatterOf(offsets);
  if (!(values[1] > sigma ** 2)) return undefined;
  // Differences of the squared ranges are linear in the position within the plane, and their mean gives the distance from it.
  const excess = ranges.map(({ range }, k) => dot(offsets[k], offsets[k]) - range ** 2);
  const moment = offsets.reduce((sum, offset, k) => addScaled(sum, offset, excess[k] / 2), ZERO);
  const foot = [1, 2].reduce((sum, k) => addScaled(sum, vectors[k], dot(vectors[k], moment) / values[k]), ZERO);
  const height = Math.sqrt(Math.max(-average(excess) - dot(foot, foot), sigma));
  const [below, above] = [-height, height]
    .map((metres) => refine(ranges, addScaled(add(centre, foot), vectors[0], metres), sigma))
    .sort((a, b) => a.p[2] - b.p[2]);
  const lead = above.chiSquare - below.chiSquare;
  if (Math.abs(lead) > CLEARLY_BETTER) return lead > 0 ? below : above;
  const [x, y, z] = sub(above.p, below.p);
  // Anchors on one wall leave open which side of it the robot is on.
  if (Math.hypot(x, y) > Math.max(z, 3 * sigma)) return undefined;
  return side === 'below' ? below : above;
}

const fits = (solution: Solution | undefined, count: number): solution is Solution =>
  solution !== undefined && solution.chiSquare <= chiSquareQuantile(Math.max(count - FEWEST_RANGES, 1), GATE);

/** The best solution that leaves one range out. A blocked path is too long, so that range must be. */
function withoutOne(ranges: Range[], sigma: number, side: RangeConfig['side']): Solution | undefined {
  if (ranges.length <= FEWEST_RANGES + 1) return undefined;
  return ranges
    .flatMap(({ anchor, range }, k) => {
      const solution = solve(ranges.toSpliced(k, 1), sigma, side);
      return fits(solution, ranges.length - 1) && range > distance(solution.p, anchor) ? [solution] : [];
    })
    .sort((a, b) => a.chiSquare - b.chiSquare)
    .at(0);
}

/**
 * Undefined if the ranges are too few, contradict each other, or fit two places.
 * @param sigma of one range
 */
export function multilaterate(all: Range[], sigma: number, side: RangeConfig['side']): Fix | undefined {
  if (all.length < FEWEST_RANGES) return undefined;
  const ranges = all.toSorted((a, b) => a.range - b.range).slice(0, MOST_RANGES);
  const whole = solve(ranges, sigma, side);
  const solution = fits(whole, ranges.length) ? whole : withoutOne(ranges, sigma, side);
  if (!solution) return undefined;
  const { values, vectors } = solution.geometry;
  // Across the anchors' plane, a range changes by a sigma only at the root of 2 · range · sigma.
  const least = sigma / (2 * average(ranges.map(({ range }) => range)));
  const variances = [0, 1, 2].map((i) => vectors.reduce((sum, axis, k) => sum + axis[i] ** 2 / (values[k] + least), 0));
  return { enu: solution.p, sigma: vec3(variances.map((variance) => sigma * Math.sqrt(variance))) };
}
