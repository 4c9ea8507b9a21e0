import { at } from './rows';

/** Three rows at `target` += M times the three rows at `source`, which may be the same. n is even. */
function mixRows(target: usize, source: usize, m: usize, n: i32): void {
  for (let j = 0; j < n; j += 2) {
    const x = v128.load(at(source, j));
    const y = v128.load(at(source, n + j));
    const z = v128.load(at(source, 2 * n + j));
    for (let i = 0; i < 3; i++) {
      const row = at(m, 3 * i);
      const xy = f64x2.add(f64x2.mul(v128.load64_splat(row), x), f64x2.mul(v128.load64_splat(row, 8), y));
      const entry = at(target, i * n + j);
      v128.store(entry, f64x2.add(v128.load(entry), f64x2.add(xy, f64x2.mul(v128.load64_splat(row, 16), z))));
    }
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
