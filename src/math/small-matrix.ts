// Square matrices of a few rows, flat and row-major. At these sizes a call into the kernels costs more than it saves.
// A function with an `out` writes its result there, and returns it. `out` may not be one of the other arguments.

export type SmallMatrix = Float64Array;

export const sizeOf = (A: SmallMatrix): number => Math.sqrt(A.length) | 0;

export function diagonalMatrix(values: readonly number[]): SmallMatrix {
  const n = values.length;
  const A = new Float64Array(n * n);
  for (let i = 0; i < n; i++) A[i * n + i] = values[i];
  return A;
}

function setIdentity(out: SmallMatrix): SmallMatrix {
  out.fill(0);
  for (let k = 0, step = sizeOf(out) + 1; k < out.length; k += step) out[k] = 1;
  return out;
}

export function columnOf(A: SmallMatrix, column: number): number[] {
  const values: number[] = [];
  for (let k = column, n = sizeOf(A); k < A.length; k += n) values.push(A[k]);
  return values;
}

/** The block of `size` rows and columns that starts on the diagonal at `first`. */
export function diagonalBlock(A: SmallMatrix, first: number, size: number): SmallMatrix {
  const [block, n] = [new Float64Array(size * size), sizeOf(A)];
  for (let i = 0; i < size; i++) for (let j = 0; j < size; j++) block[i * size + j] = A[(first + i) * n + first + j];
  return block;
}

/** The entry (i, k) of A is at `i * aRow + k * aColumn`, and likewise for B. */
function stridedProduct(
  out: SmallMatrix,
  A: SmallMatrix,
  aRow: number,
  aColumn: number,
  B: SmallMatrix,
  bRow: number,
  bColumn: number,
): SmallMatrix {
  const n = sizeOf(out);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let k = 0; k < n; k++) sum += A[i * aRow + k * aColumn] * B[k * bRow + j * bColumn];
      out[i * n + j] = sum;
    }
  }
  return out;
}

/** A B */
export const product = (out: SmallMatrix, A: SmallMatrix, B: SmallMatrix): SmallMatrix =>
  stridedProduct(out, A, sizeOf(A), 1, B, sizeOf(B), 1);

/** A Bᵀ */
export const productWithTranspose = (out: SmallMatrix, A: SmallMatrix, B: SmallMatrix): SmallMatrix =>
  stridedProduct(out, A, sizeOf(A), 1, B, 1, sizeOf(B));

/** Aᵀ B */
export const transposeProduct = (out: SmallMatrix, A: SmallMatrix, B: SmallMatrix): SmallMatrix =>
  stridedProduct(out, A, 1, sizeOf(A), B, sizeOf(B), 1);

/** vᵀ A v */
export function quadraticForm(A: SmallMatrix, v: Float64Array): number {
  const n = v.length;
  let sum = 0;
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) sum += v[i] * A[i * n + j] * v[j];
  return sum;
}

/** The trace of A B, for a symmetric B. */
export const traceOfProduct = (A: SmallMatrix, B: SmallMatrix): number => A.reduce((sum, a, i) => sum + a * B[i], 0);

/** Replaces a positive definite A by its lower Cholesky factor. */
export function factorInPlace(A: SmallMatrix): SmallMatrix {
  const n = sizeOf(A);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = A[i * n + j];
      for (let k = 0; k < j; k++) rest -= A[i * n + k] * A[j * n + k];
      A[i * n + j] = j < i ? rest / A[j * n + j] : Math.sqrt(rest);
    }
    for (let j = i + 1; j < n; j++) A[i * n + j] = 0;
  }
  return A;
}

function swapRows(A: SmallMatrix, n: number, a: number, b: number): void {
  for (let j = 0; j < n; j++) {
    const kept = A[a * n + j];
    A[a * n + j] = A[b * n + j];
    A[b * n + j] = kept;
  }
}

/** A⁻¹ by Gauss-Jordan elimination with partial pivoting, which overwrites A. */
export function invertDestructively(out: SmallMatrix, A: SmallMatrix): SmallMatrix {
  const n = sizeOf(A);
  setIdentity(out);
  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(A[i * n + k]) > Math.abs(A[pivot * n + k])) pivot = i;
    swapRows(A, n, k, pivot);
    swapRows(out, n, k, pivot);
    const scale = 1 / A[k * n + k];
    for (let j = k; j < n; j++) A[k * n + j] *= scale;
    for (let j = 0; j < n; j++) out[k * n + j] *= scale;
    for (let i = 0; i < n; i++) {
      const factor = A[i * n + k];
      if (i === k || factor === 0) continue;
      for (let j = k; j < n; j++) A[i * n + j] -= factor * A[k * n + j];
      for (let j = 0; j < n; j++) out[i * n + j] -= factor * out[k * n + j];
    }
  }
  return out;
}

const MOST_SWEEPS = 30;
/** An entry is taken for zero if its square is below this share of the product of its two diagonal entries. */
const NEGLIGIBLE = 1e-26;

/** The Jacobi rotation that zeroes the entry (p, q) of A. It is also applied to the columns of V. */
function rotateAway(A: SmallMatrix, V: SmallMatrix, n: number, p: number, q: number): void {
  const entry = A[p * n + q];
  const half = (A[q * n + q] - A[p * n + p]) / 2;
  const tangent = entry / (half + (half < 0 ? -1 : 1) * Math.sqrt(half * half + entry * entry));
  const cos = 1 / Math.sqrt(1 + tangent * tangent);
  const sin = tangent * cos;
  for (let k = 0; k < n; k++) {
    const vp = V[k * n + p];
    const vq = V[k * n + q];
    V[k * n + p] = cos * vp - sin * vq;
    V[k * n + q] = sin * vp + cos * vq;
    if (k === p || k === q) continue;
    const ap = A[k * n + p];
    const aq = A[k * n + q];
    A[k * n + p] = A[p * n + k] = cos * ap - sin * aq;
    A[k * n + q] = A[q * n + k] = sin * ap + cos * aq;
  }
  A[p * n + p] -= tangent * entry;
  A[q * n + q] += tangent * entry;
  A[p * n + q] = A[q * n + p] = 0;
}

/** The eigenvectors of a symmetric A, as columns. The eigenvalues are left on A's diagonal, in no order. */
export function diagonalize(out: SmallMatrix, A: SmallMatrix): SmallMatrix {
  const n = sizeOf(A);
  setIdentity(out);
  for (let sweep = 0, isDiagonal = false; sweep < MOST_SWEEPS && !isDiagonal; sweep++) {
    isDiagonal = true;
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) {
        if (!(A[p * n + q] * A[p * n + q] > NEGLIGIBLE * Math.abs(A[p * n + p] * A[q * n + q]))) continue;
        rotateAway(A, out, n, p, q);
        isDiagonal = false;
      }
    }
  }
  return out;
}
