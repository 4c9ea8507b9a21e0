/** The caller lays these out. A pyramid is an array of them. Kernels may read 32 bytes past the pixels' end. */
@unmanaged
export class Plane {
  pixels: usize;
  width: i32;
  height: i32;
}

export function levelOf(pyramid: Plane, level: i32): Plane {
  return changetype<Plane>(changetype<usize>(pyramid) + level * offsetof<Plane>());
}

/** One row of 16-bit sums for the widest image, with room at both ends. */
const SUMS = memory.data(2 * 8192 + 128, 16) + 16;

function binomial(a: v128, b: v128, c: v128, d: v128, e: v128): v128 {
  const sides = i16x8.add(i16x8.add(a, e), i16x8.shl(i16x8.add(b, d), 2));
  return i16x8.add(sides, i16x8.mul(c, i16x8.splat(6)));
}

export function rowAt(plane: Plane, y: i32): usize {
  return plane.pixels + min(max(y, 0), plane.height - 1) * plane.width;
}

function repeatEnds(width: i32): void {
  store<u32>(SUMS - 4, <u32>load<u16>(SUMS) * 0x10001);
  store<u32>(SUMS + 2 * width, <u32>load<u16>(SUMS + 2 * width - 2) * 0x10001);
}

function everyOther(at: usize): v128 {
  return v128.shuffle<u16>(v128.load(at), v128.load(at, 16), 0, 2, 4, 6, 8, 10, 12, 14);
}

/** Blurs and keeps the even pixels, so that (x, y) becomes (x / 2, y / 2). May write 7 bytes past the end. */
export function halve(from: Plane, to: Plane): void {
  const width = from.width;
  for (let y = 0; y < to.height; y++) {
    const a = rowAt(from, 2 * y - 2),
      b = rowAt(from, 2 * y - 1),
      c = rowAt(from, 2 * y);
    const d = rowAt(from, 2 * y + 1),
      e = rowAt(from, 2 * y + 2);
    for (let x = 0; x < width; x += 8) {
      const sum = binomial(
        v128.load8x8_u(a + x),
        v128.load8x8_u(b + x),
        v128.load8x8_u(c + x),
        v128.load8x8_u(d + x),
        v128.load8x8_u(e + x),
      );
      v128.store(SUMS + 2 * x, sum);
    }
    repeatEnds(width);
    const out = rowAt(to, y);
    for (let x = 0; x < to.width; x += 8) {
      const at = SUMS + 4 * x;
      const sum = binomial(
        everyOther(at - 4),
        everyOther(at - 2),
        everyOther(at),
        everyOther(at + 2),
        everyOther(at + 4),
      );
      const mean = i16x8.shr_u(i16x8.add(sum, i16x8.splat(128)), 8);
      v128.store64_lane(out + x, i8x16.narrow_i16x8_u(mean, mean), 0);
    }
  }
}

function bell(a: v128, b: v128, c: v128): v128 {
  return i16x8.add(i16x8.add(a, c), i16x8.shl(b, 1));
}

/** Blurs by [1 2 1] each way, into a plane of the same size. May write 7 bytes past the end. */
export function soften(from: Plane, to: Plane): void {
  const width = from.width;
  for (let y = 0; y < to.height; y++) {
    const above = rowAt(from, y - 1),
      level = rowAt(from, y),
      below = rowAt(from, y + 1);
    for (let x = 0; x < width; x += 8)
      v128.store(SUMS + 2 * x, bell(v128.load8x8_u(above + x), v128.load8x8_u(level + x), v128.load8x8_u(below + x)));
    repeatEnds(width);
    const out = rowAt(to, y);
    for (let x = 0; x < width; x += 8) {
      const at = SUMS + 2 * x;
      const mean = i16x8.shr_u(i16x8.add(bell(v128.load(at - 2), v128.load(at), v128.load(at + 2)), i16x8.splat(8)), 4);
      v128.store64_lane(out + x, i8x16.narrow_i16x8_u(mean, mean), 0);
    }
  }
}
