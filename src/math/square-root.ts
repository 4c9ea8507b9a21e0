import { kernels, scratch } from './wasm.js';

/** Of an entry's information before anything was eliminated: what is left below this share is rounding. */
const ROUNDING = 1e-11;

/**
 * Rows [H r], k + 1 wide and of unit noise, that say what the normal equations [Λ η] say once the `eliminated` rows
 * [Y y] are taken out of them: Hᵀ H = Λ − Yᵀ Y and Hᵀ r = η − Yᵀ y. That is null-space projection and compression.
 */
export function informationRows(normal: Float64Array, k: number, eliminated: readonly Float64Array[]): Float64Array {
  const width = k + 1;
  const length = eliminated.reduce((sum, group) => sum + group.length, 0);
  const [A, Y, floors, pivots, rows] = scratch(width * width, length, k, k, k * width);
  A.set(normal);
  for (let i = 0, at = 0; i < eliminated.length; at += eliminated[i++].length) Y.set(eliminated[i], at);
  for (let i = 0; i < k; i++) floors[i] = ROUNDING * normal[i * width + i] + Number.MIN_VALUE;
  kernels.subtractGram(A.byteOffset, Y.byteOffset, length / width, width, 1);
  const rank = kernels.squareRoot(A.byteOffset, floors.byteOffset, rows.byteOffset, pivots.byteOffset, k);
  // A row is 0 at the pivots before its own, but for rounding. The update skips exact zeros.
  for (let at = 0; at < rank * width; at += width)
    for (let j = 0; j < k; j++) if (rows[at + j] * rows[at + j] < ROUNDING * floors[j]) rows[at + j] = 0;
  return rows.slice(0, rank * width);
}
