// The likeliest pose of a scan in the map, given a prior. Only these six numbers are iterated; the filter is updated once.
import { mul, mulTransposed } from '../math/mat3.js';
import type { Transform } from '../math/se3.js';
import {
  invertDestructively,
  product,
  productWithTranspose,
  quadraticForm,
  type SmallMatrix,
} from '../math/small-matrix.js';
import { exp, log } from '../math/so3.js';
import { add, sub, vec3 } from '../math/vec3.js';
import { type Constraint, constraintsOf, type ScanEquations } from './constraints.js';
import type { LocalMap } from './local-map.js';
import { type Matches, matchScan } from './match.js';
import { VOXEL, type Voxels } from './voxels.js';

export interface PosePrior {
  T_map_scan: Transform;
  /** The pose's 6x6 covariance: δθ then δp, in the map's axes. */
  covariance: SmallMatrix;
}

/** What one round of matching has found. */
export interface Round {
  equations: ScanEquations;
  /** What the pose's uncertainty adds to the variance of a distance, in the mean over the matches. */
  poseVariance: number;
}

/** Matches one scan to one map. */
export interface Matcher<Found extends Round> {
  /** @param covariance the covariance of the scan's pose: 6x6, δθ then δp, in the map's axes */
  match(T_map_scan: Transform, covariance: SmallMatrix): Found;
  /** Whether there are enough matches for the equations to mean anything. */
  isEnough(found: Found): boolean;
}

export interface Registration<Found = Matches> {
  /** Of the last round. */
  matches: Found;
  T_map_scan: Transform;
  /** Constraints on the step from the prior's pose. */
  constraints: Constraint[];
  /** The 6x6 share of the pose that the map decided, and the 6x6 covariance that the points' noise gave the pose. */
  gain: SmallMatrix;
  noise: SmallMatrix;
}

const FEWEST_PATCHES = 10;
/**
 * A factor on the constraints' variance. The planes come from the same scans, so their errors are not quite
 * independent.
 */
const SHARED_ERRORS = 1.5;
const MOST_ROUNDS = 8;
/** In each round, the prior's share of the matching gates falls by this factor. */
const TIGHTENING = 8;
/** Matching is repeated while the pose's uncertainty, or the last step, exceeds this many variances of a point. */
const LOOSE = 2;

const moved = ({ R, p }: Transform, step: Float64Array): Transform => ({
  R: mul(exp(vec3(step)), R),
  p: add(p, vec3(step, 3)),
});

interface Posterior extends Pick<Registration, 'gain' | 'noise'> {
  step: Float64Array;
}

const [H, PHt, S, inverse, K, KR] = Array.from({ length: 6 }, () => new Float64Array(36));

/** Fills H, PHt and the innovation's `inverse`. Rows of zeros stand in for the missing constraints, and gain nothing. */
function invertInnovation(P: SmallMatrix, constraints: Constraint[]): SmallMatrix {
  H.fill(0);
  constraints.forEach(({ row }, k) => H.set(row, 6 * k));
  product(S, H, productWithTranspose(PHt, P, H));
  for (let k = 0; k < 6; k++) S[7 * k] += k < constraints.length ? constraints[k].variance : 1;
  return invertDestructively(inverse, S);
}

/** A Kalman update of the pose alone. */
function fuseWithPrior(P: SmallMatrix, constraints: Constraint[]): Posterior {
  product(K, PHt, invertInnovation(P, constraints));
  const step = new Float64Array(6);
  KR.fill(0);
  constraints.forEach(({ value, variance }, k) => {
    for (let i = 0; i < 6; i++) {
      step[i] += K[6 * i + k] * value;
      KR[6 * i + k] = K[6 * i + k] * variance;
    }
  });
  return { step, gain: product(new Float64Array(36), K, H), noise: productWithTranspose(new Float64Array(36), KR, K) };
}

/** Whether a scan has enough patches for its equations to mean anything. */
export const hasEnoughPatches = ({ planes }: Matches): boolean => planes.length >= FEWEST_PATCHES;

/** How far constraints on the step from a prior lie from that prior. */
export function chiSquareOf({ covariance }: PosePrior, constraints: Constraint[]): number {
  invertInnovation(covariance, constraints);
  const values = new Float64Array(6);
  constraints.forEach(({ value }, k) => (values[k] = value));
  return quadraticForm(inverse, values);
}

const stepBetween = (from: Transform, to: Transform): Float64Array =>
  Float64Array.of(...log(mulTransposed(to.R, from.R)), ...sub(to.p, from.p));

/**
 * @param variance the variance of one point
 * @param start where matching begins, and how far off that may be
 */
export function registerBy<Found extends Round>(
  matcher: Matcher<Found>,
  prior: PosePrior,
  variance: number,
  start = prior,
): Registration<Found> {
  let taken = start === prior ? new Float64Array(6) : stepBetween(prior.T_map_scan, start.T_map_scan);
  let [pose, covariance, slack] = [start.T_map_scan, start.covariance, start.covariance];
  for (let round = 1; ; round++) {
    const matches = matcher.match(pose, covariance);
    if (!matcher.isEnough(matches)) {
      const { gain, noise } = fuseWithPrior(prior.covariance, []);
      return { matches, T_map_scan: prior.T_map_scan, constraints: [], gain, noise };
    }
    const { equations } = matches;
    const constraints = constraintsOf(equations).map(({ row, value, variance }) => ({
      row,
      value: row.reduce((sum, entry, k) => sum + entry * taken[k], value),
      variance: variance * SHARED_ERRORS,
    }));
    const { step, gain, noise } = fuseWithPrior(prior.covariance, constraints);
    pose = moved(prior.T_map_scan, step);

    const { information } = equations;
    const change = step.map((value, k) => value - taken[k]);
    const movement = quadraticForm(information, change) / (information[21] + information[28] + information[35]);
    if (round === MOST_ROUNDS || Math.max(movement, matches.poseVariance) < LOOSE * variance)
      return { matches, T_map_scan: pose, constraints, gain, noise };
    taken = step;
    const loose = slack.map((value, k) => value / TIGHTENING + (change[Math.floor(k / 6)] * change[k % 6]) / 4);
    // (I − gain) P + slack
    covariance = product(new Float64Array(36), gain, prior.covariance).map(
      (gained, k) => prior.covariance[k] - gained + loose[k],
    );
    slack = loose;
  }
}

/** Registers a scan in a LiDAR's local map. */
export function register(voxels: Voxels, points: Float32Array, prior: PosePrior, variance: number): Registration {
  const match = (pose: Transform, covariance: SmallMatrix): Matches =>
    matchScan(voxels, points, pose, covariance, variance);
  return registerBy({ match, isEnough: hasEnoughPatches }, prior, variance);
}

/** Marks the matched planes as used, and returns the share of them that were used for the first time. */
export function turnoverOf(
  { voxels: { records } }: LocalMap,
  { matches: { planes }, constraints }: Registration,
  t: number,
): number {
  const { matchedAt, usedAt } = VOXEL;
  let fresh = 0;
  for (let k = 0; k < planes.length; k++) {
    const at = planes[k];
    if (records[at + matchedAt] === -Infinity) fresh++;
    records[at + matchedAt] = records[at + usedAt] = t;
  }
  return constraints.length > 0 ? fresh / planes.length : 1;
}
