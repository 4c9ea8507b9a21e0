import { at } from './rows';

/** target += a x + b y + c z */
function addMix(target: usize, a: v128, x: v128, b: v128, y: v128, c: v128, z: v128): void {
  const sum = f64x2.add(f64x2.add(f64x2.mul(a, x), f64x2.mul(b, y)), f64x2.mul(c, z));
  v128.store(target, f64x2.add(v128.load(target), sum));
}

/** Three rows at `target` += M times the three rows at `source`, which may be the same. n is even. */
function mixRows(target: usize, source: usize, m: usize, n: i32): void {
  // prettier-ignore
  const m0 = v128.load64_splat(m), m1 = v128.load64_splat(m, 8), m2 = v128.load64_splat(m, 16),
    m3 = v128.load64_splat(m, 24), m4 = v128.load64_splat(m, 32), m5 = v128.load64_splat(m, 40),
    m6 = v128.load64_splat(m, 48), m7 = v128.load64_splat(m, 56), m8 = v128.load64_splat(m, 64);
  const row = at(0, n);
  for (const end = source + row; source < end; source += 16, target += 16) {
    const x = v128.load(source);
    const y = v128.load(source + row);
    const z = v128.load(source + 2 * row);
    inline.always(addMix(target, m0, x, m1, y, m2, z));
    inline.always(addMix(target + row, m3, x, m4, y, m5, z));
    inline.always(addMix(target + 2 * row, m6, x, m7, y, m8, z));
  }
}

function mixAll(p: usize, n: i32, steps: usize, count: i32): void {
  for (let k = 0; k < count; k++) {
    const step = at(steps, 11 * k);
    mixRows(at(p, <i32>load<f64>(step) * n), at(p, <i32>load<f64>(step, 8) * n), at(step, 2), n);
  }
}

/** In blocks of 2x2. */
function transpose(p: usize, n: i32): void {
  for (let i = 0; i < n; i += 2) {
    for (let j = 0; j <= i; j += 2) {
      const lower = at(p, i * n + j);
      const upper = at(p, j * n + i);
      const a = v128.load(lower);
      const b = v128.load(at(lower, n));
      const c = v128.load(upper);
      const d = v128.load(at(upper, n));
      v128.store(upper, v128.shuffle<f64>(a, b, 0, 2));
      v128.store(at(upper, n), v128.shuffle<f64>(a, b, 1, 3));
      v128.store(lower, v128.shuffle<f64>(c, d, 0, 2));
      v128.store(at(lower, n), v128.shuffle<f64>(c, d, 1, 3));
    }
  }
}

/** P ← T P Tᵀ for even n. T is a sequence of steps x[target] += M x[source], each stored as target, source and M (3x3). */
export function congruence(p: usize, n: i32, steps: usize, count: i32): void {
  mixAll(p, n, steps, count);
  transpose(p, n);
  mixAll(p, n, steps, count);
}
