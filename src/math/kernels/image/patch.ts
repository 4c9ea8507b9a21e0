import { Plane, rowAt } from './plane';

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

/** The weights of two neighbouring pixels add up to this. */
const WHOLE = 16384;

/** Coordinates here are fixed-point, with 16 bits of fraction. */
function fixed(values: v128): v128 {
  return i32x4.trunc_sat_f32x4_s(f32x4.mul(values, f32x4.splat(65536)));
}

function sampleWarped(plane: Plane, place: Placement, i0: f32, j0: f32, columns: i32, rows: i32, out: usize): void {
  const top = plane.pixels;
  const bottom = top + plane.width;
  const zero = i32x4.splat(0),
    width = i32x4.splat(plane.width);
  const lastX = i32x4.splat(((plane.width - 1) << 16) - 1),
    lastY = i32x4.splat(((plane.height - 1) << 16) - 1);
  const acrossX = fixed(f32x4.splat(4 * place.a)),
    acrossY = fixed(f32x4.splat(4 * place.c));
  const downX = fixed(f32x4.splat(place.b)),
    downY = fixed(f32x4.splat(place.d));
  const lanes = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(i0));
  let firstX = fixed(f32x4.add(f32x4.splat(place.x + place.b * j0), f32x4.mul(lanes, f32x4.splat(place.a))));
  let firstY = fixed(f32x4.add(f32x4.splat(place.y + place.d * j0), f32x4.mul(lanes, f32x4.splat(place.c))));
  const whole = i32x4.splat(WHOLE),
    fraction = i32x4.splat(WHOLE - 1),
    unit = f32x4.splat(1 / real(WHOLE));
  for (let row = 0; row < rows; row++) {
    let xs = firstX,
      ys = firstY;
    for (let column = 0; column < columns; column += 4, out += 16) {
      const x = i32x4.min_s(lastX, i32x4.max_s(zero, xs));
      const y = i32x4.min_s(lastY, i32x4.max_s(zero, ys));
      const index = i32x4.add(i32x4.dot_i16x8_s(i32x4.shr_u(y, 16), width), i32x4.shr_u(x, 16));
      const p = i32x4.extract_lane(index, 0),
        q = i32x4.extract_lane(index, 1);
      const r = i32x4.extract_lane(index, 2),
        s = i32x4.extract_lane(index, 3);
      let above = v128.load16_lane(top + q, v128.load32_zero(top + p), 1);
      above = v128.load16_lane(top + s, v128.load16_lane(top + r, above, 2), 3);
      let below = v128.load16_lane(bottom + q, v128.load32_zero(bottom + p), 1);
      below = v128.load16_lane(bottom + s, v128.load16_lane(bottom + r, below, 2), 3);
      const right = v128.and(i32x4.shr_u(x, 2), fraction);
      const share = v128.or(i32x4.shl(right, 16), i32x4.sub(whole, right));
      const upper = f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(above), share));
      const lower = f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(below), share));
      const down = f32x4.mul(unit, f32x4.convert_i32x4_s(v128.and(i32x4.shr_u(y, 2), fraction)));
      v128.store(out, f32x4.mul(unit, f32x4.add(upper, f32x4.mul(down, f32x4.sub(lower, upper)))));
      xs = i32x4.add(xs, acrossX);
      ys = i32x4.add(ys, acrossY);
    }
    firstX = i32x4.add(firstX, downX);
    firstY = i32x4.add(firstY, downY);
  }
}

function mixAcross(at: usize, share: v128): v128 {
  const pixels = v128.load8x8_u(at);
  const pairs = v128.shuffle<u16>(pixels, pixels, 0, 1, 1, 2, 2, 3, 3, 4);
  return f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(pairs, share));
}

/** With no warp, all points share their weights and lie side by side, which is several times quicker. */
function sampleUpright(plane: Plane, x: f32, y: f32, columns: i32, rows: i32, out: usize): void {
  const left = <i32>x,
    top = <i32>floor(y);
  const part = <i32>((x - floor(x)) * real(WHOLE));
  const share = i32x4.splat((part << 16) | (WHOLE - part));
  const lowerWeight = f32x4.splat((y - floor(y)) / real(WHOLE));
  const upperWeight = f32x4.sub(f32x4.splat(1 / real(WHOLE)), lowerWeight);
  for (let column = 0; column < columns; column += 4) {
    let upper = mixAcross(rowAt(plane, top) + left + column, share);
    for (let row = 1, at = out + 4 * column; row <= rows; row++, at += 4 * columns) {
      const lower = mixAcross(rowAt(plane, top + row) + left + column, share);
      v128.store(at, f32x4.add(f32x4.mul(upper, upperWeight), f32x4.mul(lower, lowerWeight)));
      upper = lower;
    }
  }
}

/** Reads a grid of floats, bilinearly, from the patch's point (i0, j0) on. The image's edge repeats outwards. */
export function sample(plane: Plane, place: Placement, i0: f32, j0: f32, columns: i32, rows: i32, out: usize): void {
  const x = place.x + i0,
    y = place.y + j0;
  const isUpright = place.a == 1 && place.b == 0 && place.c == 0 && place.d == 1;
  if (isUpright && x >= 0 && x < real(plane.width - columns) && abs(y) < 1e6)
    sampleUpright(plane, x, y, columns, rows, out);
  else sampleWarped(plane, place, i0, j0, columns, rows, out);
}
