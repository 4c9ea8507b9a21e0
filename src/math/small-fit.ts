// Fits with a handful of unknowns, which are run too often to afford a matrix object for each step.
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { addMat, determinant, diagonal, fromColumns, type Mat3, mul, mulTransposed, ZERO_MAT3 } from './mat3.js';
import { scale, type Vec3 } from './vec3.js';

/** Weighted least squares in which each unknown has a prior of mean 0. */
export class SmallFit {
  readonly #sigmas: readonly number[];
  /** The lower triangle of the normal matrix, with the right-hand side as one more row. */
  readonly #sums: Float64Array;

  constructor(sigmas: readonly number[]) {
    const n = sigmas.length;
    this.#sigmas = sigmas;
    this.#sums = new Float64Array(n * (n + 1));
    for (let i = 0; i < n; i++) this.#sums[i * n + i] = 1 / sigmas[i] ** 2;
  }

  /** row · x = value */
  add(row: readonly number[], value: number, weight: number): void {
    const [sums, n] = [this.#sums, this.#sigmas.length];
    for (let i = 0; i < n; i++) {
      const weighted = weight * row[i];
      if (weighted === 0) continue;
      for (let j = 0; j <= i; j++) sums[i * n + j] += weighted * row[j];
      sums[n * n + i] += weighted * value;
    }
  }

  /** The unknowns, and the chi-square of their priors. */
  solve(): { x: number[]; priorCost: number } {
    const [L, n] = [this.#sums.slice(), this.#sigmas.length];
    for (let j = 0; j < n; j++) {
      for (let i = j; i <= n; i++) {
        let sum = L[i * n + j];
        for (let k = 0; k < j; k++) sum -= L[i * n + k] * L[j * n + k];
        L[i * n + j] = i === j ? Math.sqrt(sum) : sum / L[j * n + j];
      }
    }
    const x = this.#sigmas.map(() => 0);
    let priorCost = 0;
    for (let i = n - 1; i >= 0; i--) {
      let sum = L[n * n + i];
      for (let k = i + 1; k < n; k++) sum -= L[k * n + i] * x[k];
      x[i] = sum / L[i * n + i];
      priorCost += (x[i] / this.#sigmas[i]) ** 2;
    }
    return { x, priorCost };
  }
}

export function inner(row: readonly number[], x: readonly number[]): number {
  let sum = 0;
  for (let i = 0; i < row.length; i++) sum += row[i] * x[i];
  return sum;
}

/** The rotation nearest to M, and never a mirror (Kabsch, Umeyama). */
export function nearestRotation(M: Mat3): Mat3 {
  const svd = new SingularValueDecomposition(Matrix.from1DArray(3, 3, [...M]));
  const [U, V] = [svd.leftSingularVectors, svd.rightSingularVectors].map((A) => A.to1DArray() as unknown as Mat3);
  return mulTransposed(mul(U, diagonal([1, 1, determinant(U) * determinant(V)])), V);
}

/** The rotation R for which R b is nearest to a, over all pairs [a, b]. */
export function alignVectors(pairs: readonly (readonly [Vec3, Vec3])[]): Mat3 {
  const sum = pairs.reduce(
    (total, [a, b]) => addMat(total, fromColumns(scale(a, b[0]), scale(a, b[1]), scale(a, b[2]))),
    ZERO_MAT3,
  );
  return nearestRotation(sum);
}
