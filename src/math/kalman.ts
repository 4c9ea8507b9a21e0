import { pooledCopy } from './pooled.js';
import { addressOf, kernels, layOut, scratch, workspace } from './wasm.js';

/** residual = H δx[columns] + noise. Matrices are row-major. */
export interface LinearSystem {
  /** The entries of the state that H touches. */
  columns: readonly number[];
  H: ArrayLike<number>;
  residual: ArrayLike<number>;
  /** The noise's covariance; the identity if absent. */
  noise?: ArrayLike<number>;
}

/** With S = L Lᵀ, the gain is weight · Wᵀ L⁻¹. */
export interface GainFactors {
  L: Float64Array;
  /** L⁻¹ H P */
  W: Float64Array;
  /** L⁻¹ r */
  y: Float64Array;
  weight: number;
}

export interface Update {
  /** rᵀ S⁻¹ r, where S is the innovation's covariance. */
  chiSquare: number;
  logDeterminant: number;
  /** S's diagonal. */
  variances: number[];
  /** Absent when the weight was 0. */
  correction?: Float64Array;
}

export interface UpdateOptions {
  /** Sees the chi-square first and answers w in [0, 1]; the update then acts as if S were S / w. */
  weigh?: (chiSquare: number) => number;
  /** Leaves the covariance as it is. */
  meanOnly?: boolean;
  /** Errors of the state that P leaves out, n entries each. The update turns each into what it leaves of it. */
  unmodelled?: Float64Array[];
  /** Gets copies of the factors if the covariance is updated. It must not call a kernel. */
  onGain?: (gain: GainFactors) => void;
}

function loadNoise(space: Float64Array, at: number, { noise, residual }: LinearSystem): void {
  const m = residual.length;
  if (noise) return space.set(noise, at);
  space.fill(0, at, at + m * m);
  for (let i = 0; i < m; i++) space[at + i * (m + 1)] = 1;
}

/** Turns S into its factor L and the residual y into L⁻¹ y. Returns the chi-square, or NaN if S has no factor. */
function whiten(space: Float64Array, S: number, y: number, m: number): number {
  if (!kernels.cholesky(addressOf(S), m)) return NaN;
  kernels.solveLower(addressOf(S), addressOf(y), m, 1);
  let sum = 0;
  for (let i = y; i < y + m; i++) sum += space[i] * space[i];
  return sum;
}

/** Turns y into L⁻ᵀ y. */
function solveUpper(space: Float64Array, L: number, y: number, m: number): void {
  for (let i = m - 1; i >= 0; i--) {
    const x = (space[y + i] /= space[L + i * (m + 1)]);
    for (let j = 0; j < i; j++) space[y + j] -= space[L + i * m + j] * x;
  }
}

/** S = H P Hᵀ + noise, for a few rows that touch few of their columns. */
export function innovationCovariance(P: Float64Array, n: number, system: LinearSystem): Float64Array {
  const { columns, H } = system;
  const [m, k] = [system.residual.length, columns.length];
  const [S, HP] = [new Float64Array(m * m), new Float64Array(k)];
  const touched: number[] = [];
  for (let j = 0; j < k; j++)
    for (let i = 0; i < m; i++) if (H[i * k + j] !== 0 && touched.at(-1) !== j) touched.push(j);
  loadNoise(S, 0, system);
  for (let i = 0; i < m; i++) {
    HP.fill(0);
    for (const a of touched) {
      const [factor, row] = [H[i * k + a], columns[a] * n];
      for (let b = 0; b < touched.length; b++) HP[b] += factor * P[row + columns[touched[b]]];
    }
    for (let j = 0; j <= i; j++) {
      for (let b = 0; b < touched.length; b++) S[i * m + j] += HP[b] * H[j * k + touched[b]];
      S[j * m + i] = S[i * m + j];
    }
  }
  return S;
}

/**
 * The Kalman update of the n x n covariance P, in place: with S = L Lᵀ and W = L⁻¹ H P, P -= Wᵀ W and δx = Wᵀ L⁻¹ r.
 * Returns undefined, and leaves P as it was, if the numbers do not allow an update.
 */
export function kalmanUpdate(
  P: Float64Array,
  n: number,
  system: LinearSystem,
  { weigh, meanOnly, unmodelled = [], onGain }: UpdateOptions = {},
): Update | undefined {
  const { columns } = system;
  const m = system.residual.length;
  const k = columns.length;
  const [copy, H, listed, L, y, W, δx, spare, end] = layOut(n * n, m * k, k, m * m, m, m * n, n, k * Math.max(m, n));
  const space = workspace(end);
  const at = addressOf;
  space.set(P, copy);
  space.set(system.H, H);
  space.set(columns, listed);
  space.set(system.residual, y);
  loadNoise(space, L, system);

  kernels.innovation(at(W), at(L), at(H), at(copy), at(listed), at(spare), m, n, k);
  const variances: number[] = [];
  for (let i = 0; i < m; i++) variances.push(space[L + i * (m + 1)]);
  const chiSquare = whiten(space, L, y, m);
  if (!Number.isFinite(chiSquare)) return undefined;
  let logDeterminant = 0;
  for (let i = 0; i < m; i++) logDeterminant += 2 * Math.log(space[L + i * (m + 1)]);
  const weight = weigh?.(chiSquare) ?? 1;
  if (weight === 0) return { chiSquare, logDeterminant, variances, correction: undefined };

  // The mean alone is (H P)ᵀ S⁻¹ r, for which H P need not be whitened.
  if (meanOnly) solveUpper(space, L, y, m);
  else kernels.solveLower(at(L), at(W), m, n);
  space.fill(0, δx, δx + n);
  kernels.multiplyAdd(at(δx), at(y), m, 1, at(W), 1, n, m, weight);
  const result = { chiSquare, logDeterminant, variances, correction: pooledCopy(space.subarray(δx, δx + n)) };
  if (meanOnly) return result;

  kernels.subtractGram(at(copy), at(W), m, n, weight);
  for (let i = 0; i < n * n; i += n + 1) if (P[i] > 0 && !(space[copy + i] > 0)) return undefined;
  P.set(space.subarray(copy, copy + n * n));
  onGain?.({ L: space.slice(L, L + m * m), W: space.slice(W, W + m * n), y: space.slice(y, y + m), weight });
  for (const error of unmodelled) {
    for (let i = 0; i < m; i++)
      space[y + i] = columns.reduce((sum, column, j) => sum + space[H + i * k + j] * error[column], 0);
    kernels.solveLower(at(L), at(y), m, 1);
    space.set(error, δx);
    kernels.multiplyAdd(at(δx), at(y), m, 1, at(W), 1, n, m, -weight);
    error.set(space.subarray(δx, δx + n));
  }
  return result;
}

/** P += weight Σ v vᵀ */
export function addOuterProducts(P: Float64Array, n: number, vectors: Float64Array[], weight: number): void {
  const [sum, rows] = scratch(n * n, vectors.length * n);
  sum.set(P);
  vectors.forEach((vector, i) => rows.set(vector, i * n));
  kernels.subtractGram(sum.byteOffset, rows.byteOffset, vectors.length, n, -weight);
  P.set(sum);
}
