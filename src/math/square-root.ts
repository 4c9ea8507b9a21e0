import { kernels, scratch } from './wasm.js';

/** Of an entry's information before anything was eliminated: what is left below this share is rounding. */
const ROUNDING = 1e-11;

/**
 * Rows [H r], k + 1 wide and of unit noise, that say what the normal equations [Λ η] say once the `eliminated` rows
 * [Y y] are taken out of them: Hᵀ H = Λ − Yᵀ Y and Hᵀ r = η − Yᵀ y. That is null-space projection and compression.
 */
export function informationRows(normal: Float64Array, k: number, eliminated: Float64Array): Float64Array {
  const width = k + 1;
  const [A, Y, floors, pivots, rows] = scratch(width * width, eliminated.length, k, k, k * width);
  A.set(normal);
  Y.set(eliminated);
  for (let i = 0; i < k; i++) floors[i] = ROUNDING * normal[i * width + i] + Number.MIN_VALUE;
  kernels.subtractGram(A.byteOffset, Y.byteOffset, eliminated.length / width, width, 1);
  const rank = kernels.squareRoot(A.byteOffset, floors.byteOffset, rows.byteOffset, pivots.byteOffset, k);
  return rows.slice(0, rank * width);
}
