/** The address of element `index` of the array at `base`. */
export function at(base: usize, index: i32): usize {
  return base + ((<usize>index) << 3);
}

/** y += k x, over n elements. */
export function addScaledRow(y: usize, x: usize, k: f64, n: i32): void {
  const kk = f64x2.splat(k);
  let j = 0;
  for (; j + 2 <= n; j += 2) {
    v128.store(at(y, j), f64x2.add(v128.load(at(y, j)), f64x2.mul(kk, v128.load(at(x, j)))));
  }
  if (j < n) store<f64>(at(y, j), load<f64>(at(y, j)) + k * load<f64>(at(x, j)));
}

export function dotRows(x: usize, y: usize, n: i32): f64 {
  let sums = f64x2.splat(0);
  let j = 0;
  for (; j + 2 <= n; j += 2) sums = f64x2.add(sums, f64x2.mul(v128.load(at(x, j)), v128.load(at(y, j))));
  const sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
  return j < n ? sum + load<f64>(at(x, j)) * load<f64>(at(y, j)) : sum;
}
