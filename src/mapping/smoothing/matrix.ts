// Row-major matrices on the estimator's kernels. Each function copies its operands into the kernels' memory.
import { addressOf, kernels, layOut, workspace } from '../../math/wasm.js';

function addProductBy(
  C: Float64Array,
  A: ArrayLike<number>,
  B: Float64Array,
  width: number,
  factor: number,
  isTransposed: boolean,
): Float64Array {
  const [rows, depth] = [C.length / width, B.length / width];
  const [c, a, b, end] = layOut(C.length, A.length, B.length);
  const space = workspace(end);
  space.set(C, c);
  space.set(A, a);
  space.set(B, b);
  const [aRow, aColumn] = isTransposed ? [1, rows] : [depth, 1];
  kernels.multiplyAdd(addressOf(c), addressOf(a), aRow, aColumn, addressOf(b), rows, width, depth, factor);
  C.set(space.subarray(c, c + C.length));
  return C;
}

/** C += factor · A B, where B and C have `width` columns. */
export const addProduct = (
  C: Float64Array,
  A: ArrayLike<number>,
  B: Float64Array,
  width: number,
  factor = 1,
): Float64Array => addProductBy(C, A, B, width, factor, false);

/** C += factor · Aᵀ B, where B and C have `width` columns. */
export const addTransposedProduct = (
  C: Float64Array,
  A: ArrayLike<number>,
  B: Float64Array,
  width: number,
  factor = 1,
): Float64Array => addProductBy(C, A, B, width, factor, true);

/** B ← L⁻¹ B, where L is lower triangular and B has `width` columns. */
export function solveLower(L: Float64Array, B: Float64Array, width: number): Float64Array {
  const [l, b, end] = layOut(L.length, B.length);
  const space = workspace(end);
  space.set(L, l);
  space.set(B, b);
  kernels.solveLower(addressOf(l), addressOf(b), B.length / width, width);
  B.set(space.subarray(b, b + B.length));
  return B;
}

/** What is added to a variance so that a singular covariance has a factor: a share of it, and a floor. */
const LOADING = { share: 1e-13, floor: 1e-20 };

/** An invertible lower triangular L with L Lᵀ close to the n x n covariance P. The identity if P is not finite. */
export function looseFactor(P: Float64Array, n: number): Float64Array {
  for (let share = LOADING.share; share < 100; share *= 100) {
    const space = workspace(n * n);
    space.set(P);
    for (let i = 0; i < n * n; i += n + 1) space[i] += share * Math.abs(space[i]) + LOADING.floor;
    if (kernels.cholesky(addressOf(0), n)) return space.slice(0, n * n);
  }
  return Float64Array.from({ length: n * n }, (_, i) => Number(i % (n + 1) === 0));
}

export const range = (first: number, count: number): number[] => Array.from({ length: count }, (_, i) => first + i);

/** These rows of A, which has `width` columns. */
export function pickRows(A: Float64Array, width: number, rows: readonly number[]): Float64Array {
  const picked = new Float64Array(rows.length * width);
  rows.forEach((row, i) => picked.set(A.subarray(row * width, (row + 1) * width), i * width));
  return picked;
}

/** These rows and columns of A, which has `width` columns. */
export function pick(A: Float64Array, width: number, rows: readonly number[], columns = rows): Float64Array {
  const picked = new Float64Array(rows.length * columns.length);
  for (let i = 0, at = 0; i < rows.length; i++)
    for (let j = 0; j < columns.length; j++) picked[at++] = A[rows[i] * width + columns[j]];
  return picked;
}

/** The vectors as the rows of a matrix. */
export function stack(rows: readonly Float64Array[]): Float64Array {
  const stacked = new Float64Array(rows.length * rows[0].length);
  rows.forEach((row, i) => stacked.set(row, i * row.length));
  return stacked;
}
