// Baarda's test for an offset that a group of measurements shares against all the rest of the graph. It finds a false
// group even when the graph has bent to fit it. The covariances that it needs would fill the whole inverse of the
// normal equations, so they are taken from solutions for simulated noise, which cost one more substitution.
import { chiSquareQuantile } from '../../math/chi-square.js';
import { Random } from '../../math/random.js';
import { diagonalize, invertDestructively, product, quadraticForm, traceOfProduct } from '../../math/small-matrix.js';
import { median } from '../../math/statistics.js';
import { BY_FROM, BY_TO, ERROR, type Factor, GaugeFactor, rigidGradient, rigidInformation, WIDTH } from './factors.js';
import { GAUGE_DOUBT } from './gauge.js';
import type { LeastSquares } from './least-squares.js';

/** Column 0 holds the real errors, and each other one a draw of noise. */
const COLUMNS = 32;
const DRAWS = COLUMNS - 1;
const CONFIDENCE = 0.999;
/** A row's draws start at a random place among this many numbers. */
const POOL_LENGTH = 1 << 16;
/** A direction with less than this share of a group's information is one that it leaves free. */
const FREE_SHARE = 1e-9;
/** A turn moves a far pose on an arc, so this share of the variance of a linear prediction leaks into all directions. */
const CURVATURE_SHARE = 3e-3;
/** Of a group's variance. A group that nothing else checks has none, but for rounding. */
const LEAST_VARIANCE = 1e-10;
const LEAST_EXPECTED = 0.5;

export interface Offset {
  /** Its chi-square, as a share of the most that the stated sigmas allow. */
  excess: number;
  /** Its chi-square over the expected one. Absent if nothing checks the group. */
  varianceFactor?: number;
}

let pool: Float64Array | undefined;

function gaussians(): Float64Array {
  const random = new Random(1);
  return (pool ??= Float64Array.from({ length: POOL_LENGTH + COLUMNS }, () => random.gaussian()));
}

export class OffsetTest {
  readonly #problem: LeastSquares;
  readonly #pool = gaussians();
  readonly #random = new Random(2);
  /** For each factor of the problem: where in the pool the draws of its first row start. */
  readonly #starts = new Map<Factor, number>();
  /** The poses' corrections, for each column. */
  readonly #corrections: Float64Array;
  readonly #residuals = new Float64Array(COLUMNS);

  /** The problem must have been minimized. */
  constructor(problem: LeastSquares) {
    this.#problem = problem;
    const X = new Float64Array(6 * problem.poses.length * COLUMNS);
    const errors = this.#residuals;
    for (const factor of problem.factors) {
      const start = this.#drawStart();
      this.#starts.set(factor, start);
      for (let index = 0; index < factor.rowCount; index++) {
        this.#loadErrors(factor, index, start);
        if (factor instanceof GaugeFactor) for (let c = 1; c < COLUMNS; c++) errors[c] *= GAUGE_DOUBT;
        if (!factor.isPrior) subtractOuter(X, factor.from, factor.rows, index * WIDTH + BY_FROM, errors);
        subtractOuter(X, factor.to, factor.rows, index * WIDTH + BY_TO, errors);
      }
    }
    this.#corrections = problem.system.solve(X, COLUMNS);
  }

  /** An offset as large as one member's sigma is allowed however many share it, since their errors may be correlated. */
  offsetOf(group: readonly Factor[]): Offset {
    const isIncluded = this.#starts.has(group[0]);
    if (!isIncluded) for (const factor of group) factor.linearize(this.#problem.poses);
    const chiSquares = new Float64Array(group.length);
    const sums = this.#sumResiduals(group, chiSquares);
    const size = sums.length;
    if (size === 0) return { excess: 0 };
    const spread = new Float64Array(size * size);
    let trace = 0;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        let sum = 0;
        for (let c = 1; c < COLUMNS; c++) sum += sums[i][c] * sums[j][c];
        spread[i * size + j] = spread[j * size + i] = sum / DRAWS;
      }
      trace += spread[i * (size + 1)];
    }
    // An included group keeps only the share `spread` of an offset as its residual.
    const shared = group.length - 1;
    const squared = product(new Float64Array(size * size), spread, spread);
    const covariance = spread.map((value, i) => value + (isIncluded ? shared * squared[i] : 0));
    const added = isIncluded ? LEAST_VARIANCE : shared + CURVATURE_SHARE * trace;
    for (let i = 0; i < size; i++) covariance[i * (size + 1)] += added;
    const offset = Float64Array.from(sums, (sum) => sum[0]);
    const inverse = invertDestructively(squared, covariance);
    // The inverse of a covariance from few draws is too large by this factor.
    const chiSquare = quadraticForm(inverse, offset) / (DRAWS / (DRAWS - size - 1));
    const expected = traceOfProduct(inverse, spread);
    // Near half a turn, the members' errors have either sign and cancel in the sum, so the median member counts too.
    const ofMember = isIncluded && shared > 0 ? median(chiSquares) : 0;
    return {
      excess: Math.max(chiSquare, ofMember) / chiSquareQuantile(size, CONFIDENCE),
      varianceFactor: expected > LEAST_EXPECTED ? chiSquare / expected : undefined,
    };
  }

  /**
   * For each direction of an offset that the group measures: the sum of its residuals along it, with unit noise.
   * Of several members, it also sums the squares of each one's real residuals into `chiSquares`.
   */
  #sumResiduals(group: readonly Factor[], chiSquares: Float64Array): Float64Array[] {
    const { poses } = this.#problem;
    if (group.length === 1) {
      const start = this.#starts.get(group[0]) ?? this.#drawStart();
      return Array.from({ length: group[0].rowCount }, (_, i) => this.#residualsOf(group[0], i, start).slice());
    }
    const middle = group[group.length >> 1];
    const centre = poses[Math.max(middle.from, middle.to)].p;
    const sums = new Float64Array(6 * COLUMNS);
    for (const [member, factor] of group.entries()) {
      const start = this.#starts.get(factor) ?? this.#drawStart();
      for (let index = 0; index < factor.rowCount; index++) {
        const gradient = Float64Array.from(rigidGradient(factor, index, poses, centre));
        const residuals = this.#residualsOf(factor, index, start);
        subtractOuter(sums, 0, gradient, 0, residuals);
        chiSquares[member] += residuals[0] ** 2;
      }
    }
    const information = rigidInformation(group, poses, centre);
    const directions = diagonalize(new Float64Array(36), information);
    const least = FREE_SHARE * Math.max(...information);
    return [0, 1, 2, 3, 4, 5]
      .filter((k) => information[7 * k] > least)
      .map((k) => {
        const sum = new Float64Array(COLUMNS);
        for (let i = 0; i < 6; i++) {
          const weight = directions[6 * i + k] / Math.sqrt(information[7 * k]);
          for (let c = 0; c < COLUMNS; c++) sum[c] += weight * sums[i * COLUMNS + c];
        }
        return sum;
      });
  }

  #drawStart(): number {
    return Math.floor(this.#random.uniform() * (POOL_LENGTH - 6 * COLUMNS));
  }

  #loadErrors({ rows }: Factor, index: number, start: number): void {
    const [errors, draws] = [this.#residuals, this.#pool];
    errors[0] = rows[index * WIDTH + ERROR];
    for (let c = 1, at = start + index * COLUMNS; c < COLUMNS; c++) errors[c] = draws[at++];
  }

  /** What the corrections leave of a row's errors. It is valid until the next call. */
  #residualsOf(factor: Factor, index: number, start: number): Float64Array {
    this.#loadErrors(factor, index, start);
    if (!factor.isPrior) addRows(this.#residuals, this.#corrections, factor.from, factor.rows, index * WIDTH + BY_FROM);
    addRows(this.#residuals, this.#corrections, factor.to, factor.rows, index * WIDTH + BY_TO);
    return this.#residuals;
  }
}

/** Subtracts g vᵀ from the six rows of X that belong to `node`, where g is six of the `gradients` from `at`. */
function subtractOuter(X: Float64Array, node: number, gradients: Float64Array, at: number, v: Float64Array): void {
  for (let i = 0, x = 6 * node * COLUMNS; i < 6; i++, x += COLUMNS) {
    const g = gradients[at + i];
    if (g !== 0) for (let c = 0; c < COLUMNS; c++) X[x + c] -= g * v[c];
  }
}

/** Adds gᵀ times those rows to v. */
function addRows(v: Float64Array, X: Float64Array, node: number, gradients: Float64Array, at: number): void {
  for (let i = 0, x = 6 * node * COLUMNS; i < 6; i++, x += COLUMNS) {
    const g = gradients[at + i];
    if (g !== 0) for (let c = 0; c < COLUMNS; c++) v[c] += g * X[x + c];
  }
}
