// What inverse compositional Lucas-Kanade computes once for a template. The parameters are x, y, a, b, c, d.
import { dot, Placement, removeMean, sample } from './patch';
import { Plane } from './plane';

const LARGEST_BYTES = 16 * 16 * 4;
export const TEMPLATE = memory.data(LARGEST_BYTES, 16);
const SLOPES = memory.data(6 * LARGEST_BYTES, 16);
const BORDERED = memory.data(20 * 18 * 4, 16);
const FACTOR = memory.data(36 * 4, 16);

/** The template's derivative by a parameter. */
export function slope(parameter: i32): usize {
  return SLOPES + parameter * LARGEST_BYTES;
}

function factor(row: i32, column: i32): f32 {
  return load<f32>(FACTOR + 4 * (6 * row + column));
}

/** Reads side × side points of a placement, from (i0, j0) on, with a border for their slopes. */
export function sampleTemplate(plane: Plane, place: Placement, i0: f32, j0: f32, side: i32): void {
  sample(plane, place, i0 - 1, j0 - 1, side + 4, side + 2, BORDERED);
}

/** Takes the pixels of an 18 × 18 patch as they are. */
export function copyTemplate(patch: Plane): void {
  for (let row = 0; row < 18; row++) {
    for (let column = 0; column < 20; column += 4) {
      const pixels = i32x4.extend_low_i16x8_u(v128.load8x8_u(patch.pixels + 18 * row + column));
      v128.store(BORDERED + 4 * (20 * row + column), f32x4.convert_i32x4_s(pixels));
    }
  }
}

export function differentiate(i0: f32, j0: f32, side: i32, parameters: i32): void {
  const stride = 4 * (side + 4);
  const half = f32x4.splat(0.5);
  for (let row = 0, at = 0; row < side; row++) {
    for (let column = 0; column < side; column += 4, at += 16) {
      const from = BORDERED + (row + 1) * stride + 4 * (column + 1);
      const byX = f32x4.mul(half, f32x4.sub(v128.load(from + 4), v128.load(from - 4)));
      const byY = f32x4.mul(half, f32x4.sub(v128.load(from + stride), v128.load(from - stride)));
      v128.store(TEMPLATE + at, v128.load(from));
      v128.store(slope(0) + at, byX);
      v128.store(slope(1) + at, byY);
      if (parameters == 2) continue;
      const i = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(i0 + <f32>column));
      const j = f32x4.splat(j0 + <f32>row);
      v128.store(slope(2) + at, f32x4.mul(byX, i));
      v128.store(slope(3) + at, f32x4.mul(byX, j));
      v128.store(slope(4) + at, f32x4.mul(byY, i));
      v128.store(slope(5) + at, f32x4.mul(byY, j));
    }
  }
}

/** Takes from the slopes whatever a change of gain or offset could explain. Returns the template's energy. */
export function discountExposure(bytes: i32, parameters: i32): f32 {
  removeMean(TEMPLATE, bytes);
  const energy = dot(TEMPLATE, TEMPLATE, bytes) + 1e-3;
  for (let k = 0; k < parameters; k++) {
    const values = slope(k);
    removeMean(values, bytes);
    const share = f32x4.splat(dot(values, TEMPLATE, bytes) / energy);
    for (let at = 0; at < bytes; at += 16)
      v128.store(values + at, f32x4.sub(v128.load(values + at), f32x4.mul(share, v128.load(TEMPLATE + at))));
  }
  return energy;
}

/** Cholesky factor of the normal matrix, with `damping` on the position's diagonal and `prior` on the shape's. */
export function factorize(bytes: i32, parameters: i32, damping: f32, prior: f32): void {
  for (let row = 0; row < parameters; row++) {
    for (let column = 0; column <= row; column++) {
      let value = dot(slope(row), slope(column), bytes);
      for (let k = 0; k < column; k++) value -= factor(row, k) * factor(column, k);
      if (column < row) value /= factor(column, column);
      else value = sqrt(max(value, 0) + (row < 2 ? damping : prior));
      store<f32>(FACTOR + 4 * (6 * row + column), value);
    }
  }
}

/** Solves the normal equations in place. */
export function solve(vector: usize, parameters: i32): void {
  for (let row = 0; row < parameters; row++) {
    let value = load<f32>(vector + 4 * row);
    for (let k = 0; k < row; k++) value -= factor(row, k) * load<f32>(vector + 4 * k);
    store<f32>(vector + 4 * row, value / factor(row, row));
  }
  for (let row = parameters - 1; row >= 0; row--) {
    let value = load<f32>(vector + 4 * row);
    for (let k = row + 1; k < parameters; k++) value -= factor(k, row) * load<f32>(vector + 4 * k);
    store<f32>(vector + 4 * row, value / factor(row, row));
  }
}
