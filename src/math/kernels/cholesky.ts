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
