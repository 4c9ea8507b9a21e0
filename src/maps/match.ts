// Matches a scan's points to a stored map's surfels, and sums what their distances say about the scan's pose.
import type { Transform } from '../math/se3.js';
import { quadraticForm, type SmallMatrix } from '../math/small-matrix.js';
import { type PosePrior, registerBy, type Registration, type Round } from '../scans/register.js';
import { nearestSurfel, type StoredMap } from './stored-map.js';
import { NONE, SURFEL } from './surfels.js';

/** How many directions of a scan's pose each kind of map can fix. */
export const DIRECTIONS = { grid: 3, cloud: 6 };

export interface MapMatches extends Round {
  count: number;
}

const { normal: NORMAL, scatter: SCATTER, tilt: TILT } = SURFEL;

const FEWEST_MATCHES = 12;
const GATE_SIGMAS = 3.5;
/** Beyond this many sigmas a point's weight falls off, as a Cauchy loss has it. People and moved things lie there. */
const ROBUST_SIGMAS = 1.5;
/** Nearby points share the map's error, so no scan counts for more than this many independent points. */
const MOST_INDEPENDENT = 100;

const [arm, point, gradient] = [new Float64Array(3), new Float64Array(3), new Float64Array(6)];

/** Puts a scan's point into `arm`, from the sensor, and into `point`, from the map's corner. */
function place(points: Float32Array, at: number, { R, p }: Transform, { surfaces: { corner } }: StoredMap): void {
  for (let axis = 0; axis < 3; axis++) {
    arm[axis] = R[3 * axis] * points[at] + R[3 * axis + 1] * points[at + 1] + R[3 * axis + 2] * points[at + 2];
    point[axis] = arm[axis] + p[axis] - corner[axis];
  }
}

/** Puts into `gradient` the derivative by δθ and δp of the placed point's distance along a direction. */
function gradientAlong(x: number, y: number, z: number): void {
  gradient[0] = arm[1] * z - arm[2] * y;
  gradient[1] = arm[2] * x - arm[0] * z;
  gradient[2] = arm[0] * y - arm[1] * x;
  gradient[3] = x;
  gradient[4] = y;
  gradient[5] = z;
}

function addSquare(sum: SmallMatrix, weight: number): void {
  for (let i = 0; i < 6; i++) for (let j = 0; j <= i; j++) sum[6 * i + j] += weight * gradient[i] * gradient[j];
}

/** Adds the squares of the gradients along two tangents of a plane. */
function addTangents(sum: SmallMatrix, weight: number, nx: number, ny: number, nz: number): void {
  const level = Math.sqrt(nx * nx + ny * ny);
  const x = level > 0 ? -ny / level : 1;
  const y = level > 0 ? nx / level : 0;
  gradientAlong(x, y, 0);
  addSquare(sum, weight);
  gradientAlong(-nz * y, nz * x, level);
  addSquare(sum, weight);
}

/** @param variance the variance of one point's distance from a smooth surface */
export function matchToMap(
  map: StoredMap,
  points: Float32Array,
  T_map_scan: Transform,
  covariance: SmallMatrix,
  variance: number,
): MapMatches {
  const { surfaces } = map;
  const { surfels } = surfaces;
  const equations = {
    information: new Float64Array(36),
    gradient: new Float64Array(6),
    spurious: new Float64Array(36),
  };
  let [count, poseVariances] = [0, 0];
  for (let k = 0; k < points.length; k += 3) {
    place(points, k, T_map_scan, map);
    const at = nearestSurfel(surfaces, point);
    if (at === NONE) continue;
    const nx = surfels[at + NORMAL];
    const ny = surfels[at + NORMAL + 1];
    const nz = surfels[at + NORMAL + 2];
    const dx = surfels[at] - point[0];
    const dy = surfels[at + 1] - point[1];
    const dz = surfaces.kind === 'grid' ? 0 : surfels[at + 2] - point[2];
    const residual = nx * dx + ny * dy + nz * dz;
    const square = residual * residual;
    gradientAlong(nx, ny, nz);
    const poseVariance = quadraticForm(covariance, gradient);
    const noise = variance + surfels[at + SCATTER] + surfels[at + TILT] * (dx * dx + dy * dy + dz * dz - square);
    // A point beyond a wall's end lies on that wall's line, but not on the wall.
    const miss = surfaces.kind === 'grid' ? dx * dx + dy * dy : square;
    if (miss > GATE_SIGMAS * GATE_SIGMAS * (noise + poseVariance)) continue;
    const robust = ROBUST_SIGMAS * ROBUST_SIGMAS * (noise + poseVariance);
    const weight = robust / (noise * (robust + square));
    addSquare(equations.information, weight);
    for (let i = 0; i < 6; i++) equations.gradient[i] += weight * residual * gradient[i];
    addTangents(equations.spurious, weight * surfels[at + TILT], nx, ny, nz);
    poseVariances += poseVariance;
    count++;
  }
  const share = Math.min(MOST_INDEPENDENT / count, 1);
  for (const sum of [equations.information, equations.spurious])
    for (let i = 0; i < 6; i++) for (let j = 0; j <= i; j++) sum[6 * j + i] = sum[6 * i + j] *= share;
  for (let i = 0; i < 6; i++) equations.gradient[i] *= share;
  return { equations, poseVariance: poseVariances / count, count };
}

/**
 * @param noise the standard deviation of one point
 * @param start where matching begins, if not at the prior
 */
export function registerInMap(
  map: StoredMap,
  points: Float32Array,
  prior: PosePrior,
  noise: number,
  start?: PosePrior,
): Registration<MapMatches> {
  const variance = noise ** 2 + (map.sigma / 2) ** 2;
  const match = (pose: Transform, covariance: SmallMatrix): MapMatches =>
    matchToMap(map, points, pose, covariance, variance);
  return registerBy({ match, isEnough: ({ count }) => count >= FEWEST_MATCHES }, prior, variance, start);
}
