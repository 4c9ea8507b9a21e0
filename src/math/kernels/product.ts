import { addScaledRow, at } from './rows';

function addPair(target: usize, factor: v128, sum: v128): void {
  v128.store(target, f64x2.add(v128.load(target), f64x2.mul(factor, sum)));
}

/** One 4x4 tile of C += alpha A B, summed in eight registers. */
function tile(c: usize, a: usize, aRow: i32, aColumn: i32, b: usize, n: i32, depth: i32, alpha: f64): void {
  const zero = f64x2.splat(0);
  // prettier-ignore
  let s00 = zero, s01 = zero, s10 = zero, s11 = zero, s20 = zero, s21 = zero, s30 = zero, s31 = zero;
  const down = (<usize>aRow) << 3;
  for (let k = 0; k < depth; k++) {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    let x = v128.load64_splat(a);
    s00 = f64x2.add(s00, f64x2.mul(x, b0));
    s01 = f64x2.add(s01, f64x2.mul(x, b1));
    x = v128.load64_splat(a + down);
    s10 = f64x2.add(s10, f64x2.mul(x, b0));
    s11 = f64x2.add(s11, f64x2.mul(x, b1));
    x = v128.load64_splat(a + 2 * down);
    s20 = f64x2.add(s20, f64x2.mul(x, b0));
    s21 = f64x2.add(s21, f64x2.mul(x, b1));
    x = v128.load64_splat(a + 3 * down);
    s30 = f64x2.add(s30, f64x2.mul(x, b0));
    s31 = f64x2.add(s31, f64x2.mul(x, b1));
    a = at(a, aColumn);
    b = at(b, n);
  }
  const factor = f64x2.splat(alpha);
  addPair(c, factor, s00);
  addPair(c + 16, factor, s01);
  addPair(at(c, n), factor, s10);
  addPair(at(c, n) + 16, factor, s11);
  addPair(at(c, 2 * n), factor, s20);
  addPair(at(c, 2 * n) + 16, factor, s21);
  addPair(at(c, 3 * n), factor, s30);
  addPair(at(c, 3 * n) + 16, factor, s31);
}

/** Columns `from` to n of up to four rows of C += alpha A B. */
function band(
  c: usize,
  a: usize,
  aRow: i32,
  aColumn: i32,
  b: usize,
  rows: i32,
  from: i32,
  n: i32,
  depth: i32,
  alpha: f64,
): void {
  let j = from;
  if (rows == 4) for (; j + 4 <= n; j += 4) tile(at(c, j), a, aRow, aColumn, at(b, j), n, depth, alpha);
  if (j == n) return;
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < depth; k++) {
      addScaledRow(at(c, i * n + j), at(b, k * n + j), alpha * load<f64>(at(a, i * aRow + k * aColumn)), n - j);
    }
  }
}

/** C (m x n) += alpha A B, where B is depth x n and A(i, k) lies at i aRow + k aColumn, so A may be a transpose. */
export function multiplyAdd(
  c: usize,
  a: usize,
  aRow: i32,
  aColumn: i32,
  b: usize,
  m: i32,
  n: i32,
  depth: i32,
  alpha: f64,
): void {
  for (let i = 0; i < m; i += 4)
    band(at(c, i * n), at(a, i * aRow), aRow, aColumn, b, min(4, m - i), 0, n, depth, alpha);
}

/** P (n x n) -= weight Wᵀ W, where W is m x n. One triangle is computed and mirrored, so P stays exactly symmetric. */
export function subtractGram(p: usize, w: usize, m: i32, n: i32, weight: f64): void {
  for (let i = 0; i < n; i += 4) band(at(p, i * n), at(w, i), 1, n, w, min(4, n - i), i, n, m, -weight);
  for (let i = 1; i < n; i++) {
    for (let j = 0; j < i; j++) store<f64>(at(p, i * n + j), load<f64>(at(p, j * n + i)));
  }
}

/** C (m x n) += A B for an A (m x depth) that is mostly zeros. */
export function multiplyAddSparse(c: usize, a: usize, b: usize, m: i32, n: i32, depth: i32): void {
  for (let i = 0; i < m; i++) {
    for (let k = 0; k < depth; k++) {
      const factor = load<f64>(at(a, i * depth + k));
      if (factor != 0) addScaledRow(at(c, i * n), at(b, k * n), factor, n);
    }
  }
}
