// What a scan's patches say about its pose: a 6x6 system in δθ and δp, in the map's axes (paper, section 3.4).
import { CholeskyDecomposition, EigenvalueDecomposition, Matrix, solve } from 'ml-matrix';
import { symmetric } from '../../../math/symmetric.js';
import type { Transform } from '../../../math/se3.js';
import { gradientInto, type Patch, quadratic } from './match.js';
import { distanceTo, leverageAt } from './plane.js';
import { VOXEL } from './voxels.js';

export interface ScanEquations {
  information: Matrix;
  gradient: Matrix;
  /** The information that the errors of the planes' normals alone would seem to give. */
  phantom: Matrix;
  /** Mean squared residual of a patch, in sigmas. */
  misfit: number;
}

/** row · δ = value, with this variance. */
export interface Constraint {
  row: number[];
  value: number;
  variance: number;
}

/** Beyond this many sigmas a patch's weight falls off, as a Cauchy loss has it. */
const ROBUST_SIGMAS = 3;
/** A tilted normal turns a shift along the plane into a distance, the same one in scan after scan; it counts this many times. */
const TILT_PERSISTENCE = 10;
/** A direction is constrained only by what exceeds this many times the phantom information. */
const PHANTOM_MARGIN = 4;

const [g, tilt] = [new Float64Array(6), new Float64Array(6)];

function addSquare(sums: Float64Array, v: Float64Array, weight: number): void {
  for (let i = 0; i < 6; i++) for (let j = 0; j <= i; j++) sums[6 * i + j] += weight * v[i] * v[j];
}

const fromLower = (sums: Float64Array): Matrix =>
  Matrix.from1DArray(
    6,
    6,
    sums.map((_, k) => sums[Math.max(k, 6 * (k % 6) + Math.floor(k / 6))]),
  );

export interface Uncertainty {
  /** Of one point. */
  variance: number;
  /** Of the pose, 6x6. */
  covariance: Float64Array;
}

export function sumPatches(
  records: Float64Array,
  patches: Patch[],
  { R, p }: Transform,
  { variance, covariance }: Uncertainty,
): ScanEquations {
  const [information, phantom, gradient] = [new Float64Array(36), new Float64Array(36), new Float64Array(6)];
  const shiftVariance = covariance[21] + covariance[28] + covariance[35];
  let cost = 0;
  for (const { at, count, x, y, z } of patches) {
    const rx = (R[0] * x + R[1] * y + R[2] * z) / count;
    const ry = (R[3] * x + R[4] * y + R[5] * z) / count;
    const rz = (R[6] * x + R[7] * y + R[8] * z) / count;
    const residual = -distanceTo(records, at, rx + p[0], ry + p[1], rz + p[2]);
    const scatter = records[at + VOXEL.scatter];
    const tiltScale = scatter / records[at + VOXEL.fittedCount];
    const narrow = at + VOXEL.tangents;
    const tiltVariance = tiltScale * (records[narrow] ** 2 + records[narrow + 1] ** 2 + records[narrow + 2] ** 2);
    const noise =
      Math.max(scatter, variance) / count +
      scatter * leverageAt(records, at, rx + p[0], ry + p[1], rz + p[2]) +
      TILT_PERSISTENCE * tiltVariance * shiftVariance;
    gradientInto(g, records, at + VOXEL.normal, rx, ry, rz);
    const weight =
      1 / (noise * (1 + (residual * residual) / (ROBUST_SIGMAS ** 2 * (noise + quadratic(g, covariance)))));
    addSquare(information, g, weight);
    for (let i = 0; i < 6; i++) gradient[i] += weight * g[i] * residual;
    cost += weight * residual * residual;
    for (let tangent = narrow; tangent <= narrow + 3; tangent += 3) {
      gradientInto(tilt, records, tangent, rx, ry, rz);
      addSquare(phantom, tilt, weight * tiltScale);
    }
  }
  return {
    information: fromLower(information),
    phantom: fromLower(phantom),
    gradient: Matrix.columnVector([...gradient]),
    misfit: cost / patches.length,
  };
}

/** Directions in which information and phantom are both diagonal: information = Σ ratio row rowᵀ, phantom = Σ row rowᵀ. */
function compareWithPhantom(
  information: Matrix,
  phantom: Matrix,
): { ratio: number; row: number[]; direction: number[] }[] {
  const floor = Matrix.mul(information, 1e-6).add(Matrix.eye(information.rows).mul(1e-6));
  const L = new CholeskyDecomposition(symmetric(floor.add(phantom))).lowerTriangularMatrix;
  const inverse = solve(L, Matrix.eye(L.rows));
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    symmetric(inverse.mmul(information).mmul(inverse.transpose())),
    { assumeSymmetric: true },
  );
  const [rows, directions] = [L.mmul(eigenvectorMatrix), inverse.transpose().mmul(eigenvectorMatrix)];
  return realEigenvalues.map((ratio, k) => ({ ratio, row: rows.getColumn(k), direction: directions.getColumn(k) }));
}

/** One for each direction that the planes truly hold. A corridor or a single wall gives fewer than six. */
export function constraintsOf({ information, phantom, gradient }: ScanEquations): Constraint[] {
  return compareWithPhantom(information, phantom)
    .filter(({ ratio }) => ratio > 2 * PHANTOM_MARGIN)
    .map(({ ratio, row, direction }) => ({
      row,
      value: Matrix.columnVector(direction).dot(gradient) / ratio,
      variance: 1 / (ratio - PHANTOM_MARGIN),
    }));
}

/** The axes of turns and of shifts that the planes leave free. */
export function freeDirections({ information, phantom }: ScanEquations): {
  rotation: number[][];
  translation: number[][];
} {
  const [rotation, translation] = [0, 3].map((at) =>
    compareWithPhantom(information.subMatrix(at, at + 2, at, at + 2), phantom.subMatrix(at, at + 2, at, at + 2))
      .filter(({ ratio }) => ratio <= 2 * PHANTOM_MARGIN)
      .map(({ direction }) => direction),
  );
  return { rotation, translation };
}
