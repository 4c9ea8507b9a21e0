// The two-view constraint, fitted robustly from a guess that may be a few degrees off.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { apply, mul, skew } from '../math/mat3.js';
import { exp } from '../math/so3.js';
import { median } from '../math/statistics.js';
import { add, addScaled, cross, dot, normalize, UNIT_X, UNIT_Y, type Vec3, vec3 } from '../math/vec3.js';

/** Unit rays to one landmark from two places, both in the second one's axes as far as those are known. */
export interface RayPair {
  readonly from: Vec3;
  readonly to: Vec3;
}

export interface Geometry {
  /** The small rotation that `from` still needs. */
  readonly turn: Vec3;
  /** A unit vector along the line between the two places. */
  readonly direction: Vec3;
}

export interface Uncertainty {
  /** The angle of one pixel. */
  pixel: number;
  /** Standard deviations, in radians, of the turn about zero and of the direction about its guess. */
  turn: number;
  direction: number;
}

const ITERATIONS = 8;
/** Keeps the error finite for a ray along the line of motion. */
const EPIPOLE = 1e-6;

/** For each pair, the angle by which its rays miss one plane through both places. */
export function epipolarErrors(pairs: readonly RayPair[], { turn, direction }: Geometry): number[] {
  const essential = mul(skew(direction), exp(turn));
  return pairs.map(({ from, to }) => {
    const normal = apply(essential, from);
    return Math.abs(dot(normal, to)) / Math.sqrt(dot(normal, normal) + EPIPOLE);
  });
}

/** One step of Gauss-Newton on Cauchy's loss of the given width. */
function improve(
  pairs: readonly RayPair[],
  { turn, direction }: Geometry,
  width: number,
  sigma: Uncertainty,
): Geometry {
  const R = exp(turn);
  const p = normalize(cross(direction, Math.abs(direction[0]) < 0.7 ? UNIT_X : UNIT_Y));
  const q = cross(direction, p);
  const [H, g, J] = [new Float64Array(25), new Float64Array(5), new Float64Array(5)];
  for (const { from, to } of pairs) {
    const turned = apply(R, from);
    const normal = cross(turned, to);
    const error = dot(direction, normal);
    const lever = 1 - dot(direction, turned) ** 2 + EPIPOLE;
    const weight = 1 / (lever + (error / width) ** 2);
    const byTurn = cross(turned, cross(to, direction));
    for (let i = 0; i < 3; i++) J[i] = byTurn[i];
    J[3] = dot(p, normal);
    J[4] = dot(q, normal);
    for (let i = 0; i < 5; i++) {
      g[i] -= weight * J[i] * error;
      for (let j = 0; j <= i; j++) H[5 * i + j] += weight * J[i] * J[j];
    }
  }
  for (let i = 0; i < 5; i++) {
    const prior = (sigma.pixel / (i < 3 ? sigma.turn : sigma.direction)) ** 2;
    H[6 * i] += prior;
    if (i < 3) g[i] -= prior * turn[i];
    for (let j = 0; j < i; j++) H[5 * j + i] = H[5 * i + j];
  }
  const factor = new CholeskyDecomposition(Matrix.from1DArray(5, 5, H));
  if (!factor.isPositiveDefinite()) return { turn, direction };
  const step = factor.solve(Matrix.columnVector(g)).to1DArray();
  return { turn: add(turn, vec3(step)), direction: normalize(addScaled(addScaled(direction, p, step[3]), q, step[4])) };
}

/** The loss starts as wide as the typical error and narrows, so that outliers lose their say as the fit improves. */
export function fitGeometry(pairs: readonly RayPair[], guess: Geometry, sigma: Uncertainty): Geometry {
  const narrowest = sigma.pixel / 2;
  let geometry = guess;
  let width = 2 * median(epipolarErrors(pairs, guess));
  for (let iteration = 0, settled = 0; iteration < ITERATIONS && settled < 2; iteration++, width /= 2) {
    geometry = improve(pairs, geometry, Math.max(width, narrowest), sigma);
    if (width <= narrowest) settled++;
  }
  return geometry;
}
