import { multiplyAdd } from './product';
import { addScaledRow, at, dotRows } from './rows';

/** Overwrites A (n x n) with the lower triangular L of A = L Lᵀ. False if A is not positive definite. */
export function cholesky(a: usize, n: i32): bool {
  for (let i = 0; i < n; i++) {
    const row = at(a, i * n);
    for (let j = 0; j < i; j++) {
      const above = at(a, j * n);
      store<f64>(at(row, j), (load<f64>(at(row, j)) - dotRows(row, above, j)) / load<f64>(at(above, j)));
    }
    const pivot = load<f64>(at(row, i)) - dotRows(row, row, i);
    if (!(pivot > 0 && pivot < Infinity)) return false;
    store<f64>(at(row, i), Math.sqrt(pivot));
    memory.fill(at(row, i + 1), 0, (<usize>(n - i - 1)) << 3);
  }
  return true;
}

/** Overwrites B (m x n) with L⁻¹ B, four rows at a time so that most of the work is a tiled product. */
export function solveLower(l: usize, b: usize, m: i32, n: i32): void {
  for (let first = 0; first < m; first += 4) {
    const rows = min(4, m - first);
    multiplyAdd(at(b, first * n), at(l, first * m), m, 1, b, rows, n, first, -1);
    for (let i = first; i < first + rows; i++) {
      const row = at(b, i * n);
      for (let k = first; k < i; k++) addScaledRow(row, at(b, k * n), -load<f64>(at(l, i * m + k)), n);
      const inverse = 1 / load<f64>(at(l, i * m + i));
      for (let j = 0; j < n; j++) store<f64>(at(row, j), load<f64>(at(row, j)) * inverse);
    }
  }
}

/**
 * Cholesky with pivoting, for normal equations that may be singular. From A = [Λ η], n x (n + 1), it writes rows [H r]
 * with Hᵀ H = Λ and Hᵀ r = η, and returns their number. Pivot i counts only while it is above floors[i].
 */
export function squareRoot(a: usize, floors: usize, rows: usize, pivots: usize, n: i32): i32 {
  const width = n + 1;
  for (let i = 0; i < n; i++) store<f64>(at(pivots, i), load<f64>(at(a, i * width + i)));
  for (let rank = 0; rank < n; rank++) {
    let best = -1;
    let bestMargin: f64 = 1;
    for (let i = 0; i < n; i++) {
      const margin = load<f64>(at(pivots, i)) / load<f64>(at(floors, i));
      if (margin > bestMargin) {
        best = i;
        bestMargin = margin;
      }
    }
    if (best < 0) return rank;
    const row = at(rows, rank * width);
    memory.copy(row, at(a, best * width), (<usize>width) << 3);
    multiplyAdd(row, at(rows, best), 0, width, rows, 1, width, rank, -1);
    const inverse = 1 / Math.sqrt(load<f64>(at(pivots, best)));
    for (let j = 0; j < width; j++) {
      const value = load<f64>(at(row, j)) * inverse;
      store<f64>(at(row, j), value);
      if (j < n) store<f64>(at(pivots, j), load<f64>(at(pivots, j)) - value * value);
    }
    store<f64>(at(pivots, best), 0);
  }
  return n;
}
