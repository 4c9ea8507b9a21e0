import { Plane } from './plane';

/** Puts a patch's point (i, j) at (x + a i + b j, y + c i + d j) in an image. */
@unmanaged
export class Placement {
  x: f32;
  y: f32;
  a: f32;
  b: f32;
  c: f32;
  d: f32;
}

/** The kernels' argument and result: the caller writes a guess here, and reads the answer. */
export const PLACEMENT = memory.data(32, 16);

/** A cast would make the whole-number arithmetic inside it floating too. */
export function real(value: i32): f32 {
  return <f32>value;
}

function total(v: v128): f32 {
  return f32x4.extract_lane(v, 0) + f32x4.extract_lane(v, 1) + f32x4.extract_lane(v, 2) + f32x4.extract_lane(v, 3);
}

export function dot(a: usize, b: usize, bytes: i32): f32 {
  let even = f32x4.splat(0);
  let odd = even;
  for (let at = 0; at < bytes; at += 32) {
    even = f32x4.add(even, f32x4.mul(v128.load(a + at), v128.load(b + at)));
    odd = f32x4.add(odd, f32x4.mul(v128.load(a + at, 16), v128.load(b + at, 16)));
  }
  return total(f32x4.add(even, odd));
}

export function removeMean(values: usize, bytes: i32): void {
  let sum = f32x4.splat(0);
  for (let at = 0; at < bytes; at += 16) sum = f32x4.add(sum, v128.load(values + at));
  const mean = f32x4.splat(total(sum) / real(bytes >> 2));
  for (let at = 0; at < bytes; at += 16) v128.store(values + at, f32x4.sub(v128.load(values + at), mean));
}

function mixPair(pairs: v128, share: v128): v128 {
  const left = f32x4.convert_i32x4_s(v128.and(pairs, i32x4.splat(255)));
  const right = f32x4.convert_i32x4_s(i32x4.shr_u(pairs, 8));
  return f32x4.add(left, f32x4.mul(share, f32x4.sub(right, left)));
}

/** Reads a grid of floats, bilinearly, from the patch's point (i0, j0) on. The image's edge repeats outwards. */
export function sample(plane: Plane, place: Placement, i0: f32, j0: f32, columns: i32, rows: i32, out: usize): void {
  const width = plane.width;
  const top = plane.pixels;
  const bottom = top + width;
  const zero = f32x4.splat(0);
  const lastX = f32x4.splat(<f32>width - 1.001);
  const lastY = f32x4.splat(<f32>plane.height - 1.001);
  const stepX = f32x4.splat(4 * place.a);
  const stepY = f32x4.splat(4 * place.c);
  const lanes = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(i0));
  // Adding 2^23 leaves a whole number in the low bits, which is quicker than a saturating conversion.
  const magic = f32x4.splat(8388608);
  for (let row = 0; row < rows; row++) {
    const j = j0 + <f32>row;
    let xs = f32x4.add(f32x4.splat(place.x + place.b * j), f32x4.mul(lanes, f32x4.splat(place.a)));
    let ys = f32x4.add(f32x4.splat(place.y + place.d * j), f32x4.mul(lanes, f32x4.splat(place.c)));
    for (let column = 0; column < columns; column += 4, out += 16) {
      // In this order of arguments, NaN becomes 0.
      const x = f32x4.pmin(lastX, f32x4.pmax(zero, xs));
      const y = f32x4.pmin(lastY, f32x4.pmax(zero, ys));
      const wholeX = f32x4.floor(x);
      const wholeY = f32x4.floor(y);
      const rowStart = i32x4.mul(v128.xor(f32x4.add(wholeY, magic), magic), i32x4.splat(width));
      const index = i32x4.add(rowStart, v128.xor(f32x4.add(wholeX, magic), magic));
      const p = i32x4.extract_lane(index, 0),
        q = i32x4.extract_lane(index, 1);
      const r = i32x4.extract_lane(index, 2),
        s = i32x4.extract_lane(index, 3);
      let above = v128.load16_lane(top + q, v128.load16_lane(top + p, zero, 0), 2);
      above = v128.load16_lane(top + s, v128.load16_lane(top + r, above, 4), 6);
      let below = v128.load16_lane(bottom + q, v128.load16_lane(bottom + p, zero, 0), 2);
      below = v128.load16_lane(bottom + s, v128.load16_lane(bottom + r, below, 4), 6);
      const upper = mixPair(above, f32x4.sub(x, wholeX));
      const lower = mixPair(below, f32x4.sub(x, wholeX));
      v128.store(out, f32x4.add(upper, f32x4.mul(f32x4.sub(y, wholeY), f32x4.sub(lower, upper))));
      xs = f32x4.add(xs, stepX);
      ys = f32x4.add(ys, stepY);
    }
  }
}
