export type Vec3 = readonly [number, number, number];

export const ZERO: Vec3 = [0, 0, 0];
export const UNIT_X: Vec3 = [1, 0, 0];
export const UNIT_Y: Vec3 = [0, 1, 0];
export const UNIT_Z: Vec3 = [0, 0, 1];

/** Reads any kind of list. An index in its place would let compiled code box the list: see unboxed.ts. */
const entryOf = (values: ArrayLike<number>, at: number): number => Reflect.get(values, at);

/** The three numbers of `values` that start at `at`. */
export const vec3 = (values: ArrayLike<number>, at = 0): Vec3 =>
  values instanceof Float64Array
    ? [values[at], values[at + 1], values[at + 2]]
    : [entryOf(values, at), entryOf(values, at + 1), entryOf(values, at + 2)];

export function writeVec3(out: Float64Array, at: number, v: Vec3): void {
  out[at] = v[0];
  out[at + 1] = v[1];
  out[at + 2] = v[2];
}

export function copyVec3(from: Float64Array, source: number, to: Float64Array, target: number): void {
  to[target] = from[source];
  to[target + 1] = from[source + 1];
  to[target + 2] = from[source + 2];
}

export const add = (a: Vec3, b: Vec3): Vec3 => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];

export const sub = (a: Vec3, b: Vec3): Vec3 => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];

export const scale = (a: Vec3, k: number): Vec3 => [a[0] * k, a[1] * k, a[2] * k];

/** a + k b */
export const addScaled = (a: Vec3, b: Vec3, k: number): Vec3 => [a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]];

export const lerp = (a: Vec3, b: Vec3, k: number): Vec3 => [
  a[0] + k * (b[0] - a[0]),
  a[1] + k * (b[1] - a[1]),
  a[2] + k * (b[2] - a[2]),
];

/** A running value, which its one owner changes in place. Replacing it for every IMU sample would be most of the garbage. */
export type RunningVec3 = [number, number, number];

/** It starts at -0, because V8 would store 0 as an integer, and convert the list at the first fraction. */
export const running = (start: Vec3 = [-0, -0, -0]): RunningVec3 => [start[0], start[1], start[2]];

/** a ← lerp(a, b, k) */
export function approach(a: RunningVec3, b: Vec3, k: number): void {
  a[0] += k * (b[0] - a[0]);
  a[1] += k * (b[1] - a[1]);
  a[2] += k * (b[2] - a[2]);
}

export const dot = (a: Vec3, b: Vec3): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export const cross = (a: Vec3, b: Vec3): Vec3 => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

export const norm = (a: Vec3): number => Math.sqrt(dot(a, a));

export function distance(a: Vec3, b: Vec3): number {
  const x = a[0] - b[0];
  const y = a[1] - b[1];
  const z = a[2] - b[2];
  return Math.sqrt(x * x + y * y + z * z);
}

export const normalize = (a: Vec3): Vec3 => scale(a, 1 / norm(a));

export const mean = (vectors: readonly Vec3[]): Vec3 => scale(vectors.reduce(add, ZERO), 1 / vectors.length);
