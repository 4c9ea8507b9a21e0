// The first half of a Kalman update, for an H (m x k) that touches the k entries of the state listed in `columns`.
import { multiplyAdd, multiplyAddSparse } from './product';
import { at } from './rows';

/** Below this share of non-zero entries, skipping the zeros beats the tiled product. */
const SPARSE_SHARE = 0.4;

function isSparse(h: usize, size: i32): bool {
  let filled = 0;
  for (let i = 0; i < size; i++) if (load<f64>(at(h, i)) != 0) filled++;
  return <f64>filled < SPARSE_SHARE * <f64>size;
}

function addProduct(c: usize, h: usize, b: usize, m: i32, n: i32, k: i32, skipsZeros: bool): void {
  if (skipsZeros) multiplyAddSparse(c, h, b, m, n, k);
  else multiplyAdd(c, h, k, 1, b, m, n, k, 1);
}

/** W (m x n) = H P and S (m x m) += W Hᵀ. `spare` has room for k x max(m, n) numbers. */
export function innovation(
  w: usize,
  s: usize,
  h: usize,
  p: usize,
  columns: usize,
  spare: usize,
  m: i32,
  n: i32,
  k: i32,
): void {
  const skipsZeros = isSparse(h, m * k);
  for (let j = 0; j < k; j++) memory.copy(at(spare, j * n), at(p, <i32>load<f64>(at(columns, j)) * n), (<usize>n) << 3);
  memory.fill(w, 0, (<usize>(m * n)) << 3);
  addProduct(w, h, spare, m, n, k, skipsZeros);
  for (let j = 0; j < k; j++) {
    const column = at(w, <i32>load<f64>(at(columns, j)));
    for (let i = 0; i < m; i++) store<f64>(at(spare, j * m + i), load<f64>(at(column, i * n)));
  }
  addProduct(s, h, spare, m, m, k, skipsZeros);
}
