import { kernels, scratch } from './wasm.js';

/** residual = H δx[columns] + noise. Matrices are row-major. */
export interface LinearSystem {
  /** The entries of the state that H touches. */
  columns: readonly number[];
  H: ArrayLike<number>;
  residual: ArrayLike<number>;
  /** The noise's covariance; the identity if absent. */
  noise?: ArrayLike<number>;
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
}

/** Below this share of non-zero entries, skipping the zeros beats the tiled product. */
const SPARSE_SHARE = 0.4;

/** A function that adds H B to C, for B and C of `width` columns. */
function multiplierBy(
  H: Float64Array,
  m: number,
  k: number,
): (C: Float64Array, B: Float64Array, width: number) => void {
  let filled = 0;
  for (let i = 0; i < H.length; i++) if (H[i] !== 0) filled++;
  return filled < SPARSE_SHARE * H.length
    ? (C, B, width) => kernels.multiplyAddSparse(C.byteOffset, H.byteOffset, B.byteOffset, m, width, k)
    : (C, B, width) => kernels.multiplyAdd(C.byteOffset, H.byteOffset, k, 1, B.byteOffset, m, width, k, 1);
}

function loadNoise(S: Float64Array, { noise, residual }: LinearSystem): void {
  if (noise) S.set(noise);
  else for (let i = 0; i < S.length; i += residual.length + 1) S[i] = 1;
}

/** Turns S into its factor L and the residual y into L⁻¹ y. Returns the chi-square, or NaN if S has no factor. */
function whiten(S: Float64Array, y: Float64Array): number {
  if (!kernels.cholesky(S.byteOffset, y.length)) return NaN;
  kernels.solveLower(S.byteOffset, y.byteOffset, y.length, 1);
  return y.reduce((sum, value) => sum + value * value, 0);
}

/** S = H P Hᵀ + noise, for a few rows that touch few of their columns. */
export function innovationCovariance(P: Float64Array, n: number, system: LinearSystem): Float64Array {
  const { columns, H } = system;
  const [m, k] = [system.residual.length, columns.length];
  const [S, HP] = [new Float64Array(m * m), new Float64Array(k)];
  const touched: number[] = [];
  for (let j = 0; j < k; j++)
    for (let i = 0; i < m; i++) if (H[i * k + j] !== 0 && touched.at(-1) !== j) touched.push(j);
  loadNoise(S, system);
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

/** rᵀ S⁻¹ r alone. */
export function innovationChiSquare(P: Float64Array, n: number, system: LinearSystem): number {
  const m = system.residual.length;
  const [S, y] = scratch(m * m, m);
  S.set(innovationCovariance(P, n, system));
  y.set(system.residual);
  return whiten(S, y);
}

/**
 * The Kalman update of the n x n covariance P, in place: with S = L Lᵀ and W = L⁻¹ H P, P -= Wᵀ W and δx = Wᵀ L⁻¹ r.
 * Returns undefined, and leaves P as it was, if the numbers do not allow an update.
 */
export function kalmanUpdate(
  P: Float64Array,
  n: number,
  system: LinearSystem,
  { weigh, meanOnly, unmodelled = [] }: UpdateOptions = {},
): Update | undefined {
  const { columns } = system;
  const [m, k] = [system.residual.length, columns.length];
  const [H, touchedRows, W, touchedColumns, L, y, correction, updated] = scratch(
    m * k,
    k * n,
    m * n,
    k * m,
    m * m,
    m,
    n,
    n * n,
  );
  H.set(system.H);
  loadNoise(L, system);
  y.set(system.residual);

  const addTimesH = multiplierBy(H, m, k);
  columns.forEach((column, j) => touchedRows.set(P.subarray(column * n, (column + 1) * n), j * n));
  addTimesH(W, touchedRows, n);
  for (let j = 0; j < k; j++) for (let i = 0; i < m; i++) touchedColumns[j * m + i] = W[i * n + columns[j]];
  addTimesH(L, touchedColumns, m);
  const variances: number[] = [];
  for (let i = 0; i < m; i++) variances.push(L[i * m + i]);
  const chiSquare = whiten(L, y);
  if (!Number.isFinite(chiSquare)) return undefined;
  let logDeterminant = 0;
  for (let i = 0; i < m; i++) logDeterminant += 2 * Math.log(L[i * m + i]);
  const weight = weigh?.(chiSquare) ?? 1;
  if (weight === 0) return { chiSquare, logDeterminant, variances };

  kernels.solveLower(L.byteOffset, W.byteOffset, m, n);
  kernels.multiplyAdd(correction.byteOffset, y.byteOffset, m, 1, W.byteOffset, 1, n, m, weight);
  if (!meanOnly) {
    updated.set(P);
    kernels.subtractGram(updated.byteOffset, W.byteOffset, m, n, weight);
    for (let i = 0; i < n * n; i += n + 1) if (P[i] > 0 && !(updated[i] > 0)) return undefined;
    P.set(updated);
  }
  const result = { chiSquare, logDeterminant, variances, correction: correction.slice() };
  for (const error of meanOnly ? [] : unmodelled) {
    for (let i = 0; i < m; i++) y[i] = columns.reduce((sum, column, j) => sum + H[i * k + j] * error[column], 0);
    kernels.solveLower(L.byteOffset, y.byteOffset, m, 1);
    correction.set(error);
    kernels.multiplyAdd(correction.byteOffset, y.byteOffset, m, 1, W.byteOffset, 1, n, m, -weight);
    error.set(correction);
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
