import { at } from '../rows';

export function get(base: usize, index: i32): f64 {
  return load<f64>(at(base, index));
}

export function getPair(base: usize, index: i32): v128 {
  return v128.load(at(base, index));
}

export function getTwice(base: usize, index: i32): v128 {
  return v128.load64_splat(at(base, index));
}

export function setPair(base: usize, index: i32, pair: v128): void {
  v128.store(at(base, index), pair);
}

export function addPair(base: usize, index: i32, pair: v128): void {
  v128.store(at(base, index), f64x2.add(v128.load(at(base, index)), pair));
}

/** sum + a b */
export function plusProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

export function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** The totals of two pairs, as a pair. */
export function totals(a: v128, b: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3));
}
