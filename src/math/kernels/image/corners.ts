// Shi and Tomasi's score: the smaller eigenvalue of the gradients' second moments, over 5 × 5 pixels.
import { PLACEMENT, Placement, real } from './patch';
import { Plane } from './plane';

const LARGEST_CELL = 64;
/** Each row holds the xx, xy and yy products, one after another. */
const PART = 4 * (LARGEST_CELL + 16);
const ROW = 3 * PART;
const PRODUCTS = memory.data(ROW, 16);
const ROW_SUMS = memory.data(ROW * (LARGEST_CELL + 4), 16);

function sumOfFive(at: usize, step: usize): v128 {
  const four = f32x4.add(
    f32x4.add(v128.load(at), v128.load(at + step)),
    f32x4.add(v128.load(at + 2 * step), v128.load(at + 3 * step)),
  );
  return f32x4.add(four, v128.load(at + 4 * step));
}

function storeProducts(at: usize, byX: v128, byY: v128): void {
  const x = f32x4.convert_i32x4_s(byX);
  const y = f32x4.convert_i32x4_s(byY);
  v128.store(at, f32x4.mul(x, x));
  v128.store(at + PART, f32x4.mul(x, y));
  v128.store(at + 2 * PART, f32x4.mul(y, y));
}

/** Sobel gradients along a row of pixels, multiplied and summed five across. */
function sumRow(pixels: usize, stride: i32, width: i32, out: usize): void {
  for (let x = 0; x < width + 4; x += 8) {
    const at = pixels + x;
    const falling = i16x8.sub(v128.load8x8_u(at + stride + 1), v128.load8x8_u(at - stride - 1));
    const rising = i16x8.sub(v128.load8x8_u(at - stride + 1), v128.load8x8_u(at + stride - 1));
    const across = i16x8.shl(i16x8.sub(v128.load8x8_u(at + 1), v128.load8x8_u(at - 1)), 1);
    const down = i16x8.shl(i16x8.sub(v128.load8x8_u(at + stride), v128.load8x8_u(at - stride)), 1);
    const byX = i16x8.add(across, i16x8.add(falling, rising));
    const byY = i16x8.add(down, i16x8.sub(falling, rising));
    storeProducts(PRODUCTS + 4 * x, i32x4.extend_low_i16x8_s(byX), i32x4.extend_low_i16x8_s(byY));
    storeProducts(PRODUCTS + 4 * x + 16, i32x4.extend_high_i16x8_s(byX), i32x4.extend_high_i16x8_s(byY));
  }
  for (let at = 0; at < 4 * width; at += 16) {
    v128.store(out + at, sumOfFive(PRODUCTS + at, 4));
    v128.store(out + at + PART, sumOfFive(PRODUCTS + at + PART, 4));
    v128.store(out + at + 2 * PART, sumOfFive(PRODUCTS + at + 2 * PART, 4));
  }
}

/**
 * Puts the placement on a cell's best corner, and returns its strength in grey levels a pixel.
 * The cell is at most 64 pixels each way, a multiple of 4 wide, and 3 or more from the image's edge.
 */
export function bestCorner(image: Plane, left: i32, top: i32, width: i32, height: i32): f32 {
  const first = image.pixels + (top - 2) * image.width + left - 2;
  for (let y = 0; y < height + 4; y++) sumRow(first + y * image.width, image.width, width, ROW_SUMS + y * ROW);
  const place = changetype<Placement>(PLACEMENT);
  let best: f32 = 0;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x += 4) {
      const at = ROW_SUMS + y * ROW + 4 * x;
      const xx = sumOfFive(at, ROW),
        xy = sumOfFive(at + PART, ROW),
        yy = sumOfFive(at + 2 * PART, ROW);
      const gap = f32x4.sub(xx, yy);
      const twice = f32x4.add(xy, xy);
      const scores = f32x4.sub(f32x4.add(xx, yy), f32x4.sqrt(f32x4.add(f32x4.mul(gap, gap), f32x4.mul(twice, twice))));
      if (!v128.any_true(f32x4.gt(scores, f32x4.splat(best)))) continue;
      v128.store(PRODUCTS, scores);
      for (let lane = 0; lane < 4; lane++) {
        if (load<f32>(PRODUCTS + 4 * lane) <= best) continue;
        best = load<f32>(PRODUCTS + 4 * lane);
        place.x = real(left + x + lane);
        place.y = real(top + y);
      }
    }
  }
  // Twice the eigenvalue, over 25 pixels, of gradients that Sobel's kernel makes 8 times too large.
  return sqrt(best / (2 * 25 * 64));
}
