// The likeliest pose of a scan in the map, given a prior. Only these six numbers are iterated; the filter is updated once.
import { Matrix, solve } from 'ml-matrix';
import { mul } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { add, vec3 } from '../../../math/vec3.js';
import { type Constraint, constraintsOf, type ScanEquations, sumPatches } from './constraints.js';
import { type Matches, matchScan } from './match.js';
import type { Voxels } from './voxels.js';

export interface PosePrior {
  T_map_scan: Transform;
  /** 6x6: δθ then δp, in the map's axes. */
  covariance: Matrix;
}

export interface Registration extends Matches {
  T_map_scan: Transform;
  /** On the step from the prior's pose. */
  constraints: Constraint[];
  /** 6x6: the share of the pose that the map decided, and the covariance that the points' noise gave it. */
  gain: Matrix;
  noise: Matrix;
  equations?: ScanEquations;
}

const FEWEST_PATCHES = 10;
/** Planes were placed by the same scans, so their errors are not quite independent. */
const SHARED_ERRORS = 1.5;
const MOST_ROUNDS = 8;
/** Each round trusts the last one's answer a little more: the gates' share from the prior falls by this factor. */
const TIGHTENING = 8;
/** Matching is repeated while the pose's uncertainty, or the last step, is this many point variances. */
const LOOSE = 2;

const moved = ({ R, p }: Transform, step: number[]): Transform => ({
  R: mul(exp(vec3(step)), R),
  p: add(p, vec3(step, 3)),
});
const flat = (A: Matrix): Float64Array => Float64Array.from(A.to1DArray());

function fuseWithPrior(
  prior: Matrix,
  constraints: Constraint[],
): Pick<Registration, 'gain' | 'noise'> & { step: number[] } {
  if (constraints.length === 0)
    return { step: [0, 0, 0, 0, 0, 0], gain: Matrix.zeros(6, 6), noise: Matrix.zeros(6, 6) };
  const H = new Matrix(constraints.map(({ row }) => row));
  const R = Matrix.diag(constraints.map(({ variance }) => variance));
  const HP = H.mmul(prior);
  const K = solve(HP.mmul(H.transpose()).add(R), HP).transpose();
  const step = K.mmul(Matrix.columnVector(constraints.map(({ value }) => value))).to1DArray();
  return { step, gain: K.mmul(H), noise: K.mmul(R).mmul(K.transpose()) };
}

/** @param variance of one point */
export function register(voxels: Voxels, points: Float32Array, prior: PosePrior, variance: number): Registration {
  let step = [0, 0, 0, 0, 0, 0];
  let [pose, covariance, slack] = [prior.T_map_scan, flat(prior.covariance), prior.covariance];
  for (let round = 1; ; round++) {
    const matches = matchScan(voxels, points, pose, covariance, variance);
    const { patches } = matches;
    if (patches.length < FEWEST_PATCHES)
      return { ...matches, T_map_scan: prior.T_map_scan, constraints: [], ...fuseWithPrior(prior.covariance, []) };
    const equations = sumPatches(voxels.records, patches, pose, { variance, covariance });
    const taken = step;
    const constraints = constraintsOf(equations).map(({ row, value, variance }) => ({
      row,
      value: row.reduce((sum, entry, k) => sum + entry * taken[k], value),
      variance: variance * SHARED_ERRORS,
    }));
    const posterior = fuseWithPrior(prior.covariance, constraints);
    step = posterior.step;
    pose = moved(prior.T_map_scan, step);

    const change = Matrix.columnVector(step.map((value, k) => value - taken[k]));
    const meanVariance =
      (equations.information.get(3, 3) + equations.information.get(4, 4) + equations.information.get(5, 5)) ** -1;
    const movement = change.dot(equations.information.mmul(change)) * meanVariance;
    const looseness = patches.reduce((sum, patch) => sum + patch.poseVariance, 0) / patches.length;
    if (round === MOST_ROUNDS || Math.max(movement, looseness) < LOOSE * variance)
      return { ...matches, ...posterior, T_map_scan: pose, constraints, equations };
    slack = Matrix.div(slack, TIGHTENING).add(change.mmul(change.transpose()).div(4));
    covariance = flat(Matrix.eye(6).sub(posterior.gain).mmul(prior.covariance).add(slack));
  }
}
