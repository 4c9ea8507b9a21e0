import { kernels, scratch } from './wasm.js';

/** residual = H δx[columns] + noise. Matrices are row-major. */
export interface LinearSystem {
  /** The entries of the state that H touches. */
  columns: readonly number[];
  H: ArrayLike<number>;
  residual: ArrayLike<number>;
  /** The noise's covariance. */
  noise: ArrayLike<number>;
}

export interface Update {
  /** rᵀ S⁻¹ r, where S is the innovation's covariance. */
  chiSquare: number;
  logDeterminant: number;
  /** Absent when the weight was 0. */
  correction?: Float64Array;
}

/**
 * The Kalman update of the n x n covariance P, in place: with S = L Lᵀ and W = L⁻¹ H P, P -= Wᵀ W and δx = Wᵀ L⁻¹ r.
 * `weigh` sees the chi-square first and answers w in [0, 1]; the update then acts as if S were S / w.
 * Returns undefined, and leaves P as it was, if the numbers do not allow an update.
 */
export function kalmanUpdate(
  P: Float64Array,
  n: number,
  system: LinearSystem,
  weigh: (chiSquare: number) => number = () => 1,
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
  L.set(system.noise);
  y.set(system.residual);
  updated.set(P);

  columns.forEach((column, j) => touchedRows.set(P.subarray(column * n, (column + 1) * n), j * n));
  kernels.multiplyAdd(W.byteOffset, H.byteOffset, k, 1, touchedRows.byteOffset, m, n, k, 1);
  for (let j = 0; j < k; j++) for (let i = 0; i < m; i++) touchedColumns[j * m + i] = W[i * n + columns[j]];
  kernels.multiplyAdd(L.byteOffset, H.byteOffset, k, 1, touchedColumns.byteOffset, m, m, k, 1);
  if (!kernels.cholesky(L.byteOffset, m)) return undefined;
  kernels.solveLower(L.byteOffset, y.byteOffset, m, 1);

  let [chiSquare, logDeterminant] = [0, 0];
  for (let i = 0; i < m; i++) {
    chiSquare += y[i] * y[i];
    logDeterminant += 2 * Math.log(L[i * m + i]);
  }
  if (!Number.isFinite(chiSquare)) return undefined;
  const weight = weigh(chiSquare);
  if (weight === 0) return { chiSquare, logDeterminant };

  kernels.solveLower(L.byteOffset, W.byteOffset, m, n);
  kernels.multiplyAdd(correction.byteOffset, y.byteOffset, m, 1, W.byteOffset, 1, n, m, weight);
  kernels.subtractGram(updated.byteOffset, W.byteOffset, m, n, weight);
  for (let i = 0; i < n * n; i += n + 1) if (P[i] > 0 && !(updated[i] > 0)) return undefined;
  P.set(updated);
  return { chiSquare, logDeterminant, correction: correction.slice() };
}
