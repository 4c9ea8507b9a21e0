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

/** Copies the upper triangle to the lower, two rows at a time. */
function mirror(p: usize, n: i32): void {
  let i = 0;
  for (; i + 2 <= n; i += 2) {
    for (let j = 0; j < i; j += 2) {
      const a = v128.load(at(p, j * n + i));
      const b = v128.load(at(p, (j + 1) * n + i));
      v128.store(at(p, i * n + j), v128.shuffle<f64>(a, b, 0, 2));
      v128.store(at(p, (i + 1) * n + j), v128.shuffle<f64>(a, b, 1, 3));
    }
    store<f64>(at(p, (i + 1) * n + i), load<f64>(at(p, i * n + i + 1)));
  }
  if (i < n) for (let j = 0; j < i; j++) store<f64>(at(p, i * n + j), load<f64>(at(p, j * n + i)));
}

/** P (n x n) -= weight Wᵀ W, where W is m x n. One triangle is computed and mirrored, so P stays exactly symmetric. */
export function subtractGram(p: usize, w: usize, m: i32, n: i32, weight: f64): void {
  for (let i = 0; i < n; i += 4) band(at(p, i * n), at(w, i), 1, n, w, min(4, n - i), i, n, m, -weight);
  mirror(p, n);
}

/** The most non-zero entries of a row of A that are listed at once. */
const MOST_LISTED = 32;
/** For each listed entry: its value in both lanes, and then the address of its row of B. */
const listed = memory.data(MOST_LISTED * 32, 16);

/** Adds the listed rows of B to one row of C. Sixteen columns at a time stay in registers. */
function addListedRows(c: usize, count: i32, n: i32): void {
  const end = listed + 32 * <usize>count;
  let j = 0;
  for (; j + 16 <= n; j += 16) {
    const to = at(c, j);
    // prettier-ignore
    let s0 = v128.load(to), s1 = v128.load(to, 16), s2 = v128.load(to, 32), s3 = v128.load(to, 48),
      s4 = v128.load(to, 64), s5 = v128.load(to, 80), s6 = v128.load(to, 96), s7 = v128.load(to, 112);
    for (let entry = listed; entry < end; entry += 32) {
      const x = v128.load(entry);
      const b = at(load<usize>(entry, 16), j);
      s0 = f64x2.add(s0, f64x2.mul(x, v128.load(b)));
      s1 = f64x2.add(s1, f64x2.mul(x, v128.load(b, 16)));
      s2 = f64x2.add(s2, f64x2.mul(x, v128.load(b, 32)));
      s3 = f64x2.add(s3, f64x2.mul(x, v128.load(b, 48)));
      s4 = f64x2.add(s4, f64x2.mul(x, v128.load(b, 64)));
      s5 = f64x2.add(s5, f64x2.mul(x, v128.load(b, 80)));
      s6 = f64x2.add(s6, f64x2.mul(x, v128.load(b, 96)));
      s7 = f64x2.add(s7, f64x2.mul(x, v128.load(b, 112)));
    }
    v128.store(to, s0);
    v128.store(to, s1, 16);
    v128.store(to, s2, 32);
    v128.store(to, s3, 48);
    v128.store(to, s4, 64);
    v128.store(to, s5, 80);
    v128.store(to, s6, 96);
    v128.store(to, s7, 112);
  }
  if (j == n) return;
  for (let entry = listed; entry < end; entry += 32)
    addScaledRow(at(c, j), at(load<usize>(entry, 16), j), load<f64>(entry), n - j);
}

/** C (m x n) += A B for an A (m x depth) that is mostly zeros. */
export function multiplyAddSparse(c: usize, a: usize, b: usize, m: i32, n: i32, depth: i32): void {
  for (let i = 0; i < m; i++) {
    for (let k = 0; k < depth;) {
      let count = 0;
      for (; k < depth && count < MOST_LISTED; k++) {
        const factor = load<f64>(at(a, i * depth + k));
        if (factor == 0) continue;
        const entry = listed + 32 * <usize>count;
        count++;
        v128.store(entry, f64x2.splat(factor));
        store<usize>(entry, at(b, k * n), 16);
      }
      addListedRows(at(c, i * n), count, n);
    }
  }
}
