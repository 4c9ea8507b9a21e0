// Looks for a patch along a band of a half-size image, by the correlation of 8 × 8 pixels.
import { dot, PLACEMENT, Placement, real, removeMean, sample } from './patch';
import { Plane } from './plane';

const MOST_CANDIDATES = 4096;
const WEAKEST: f32 = 0.5;
const FULL_SIZE = memory.data(16 * 16 * 4, 16);
const HALF_SIZE = memory.data(8 * 8 * 4, 16);
/** Zero mean and a length of UNIT, in 16 bits. */
const WANTED = memory.data(8 * 8 * 2, 16);
const UNIT: f32 = 16384;
/** x, y and correlation. */
const CANDIDATES = memory.data(12 * MOST_CANDIDATES, 16);
let candidatesEnd: usize = 0;

/** The placement takes offsets in the full-size image to the patch. */
export function beginSearch(patch: Plane): void {
  sample(patch, changetype<Placement>(PLACEMENT), -7.5, -7.5, 16, 16, FULL_SIZE);
  for (let k = 0; k < 64; k++) {
    const at = FULL_SIZE + 128 * (k >> 3) + 8 * (k & 7);
    store<f32>(HALF_SIZE + 4 * k, load<f32>(at) + load<f32>(at, 4) + load<f32>(at, 64) + load<f32>(at, 68));
  }
  removeMean(HALF_SIZE, 256);
  const scale = UNIT / sqrt(dot(HALF_SIZE, HALF_SIZE, 256) + 1);
  for (let k = 0; k < 64; k++) store<i16>(WANTED + 2 * k, <i16>nearest(scale * load<f32>(HALF_SIZE + 4 * k)));
  candidatesEnd = CANDIDATES;
}

function sumOfLanes(v: v128): i32 {
  return i32x4.extract_lane(v, 0) + i32x4.extract_lane(v, 1) + i32x4.extract_lane(v, 2) + i32x4.extract_lane(v, 3);
}

function tryCorner(image: Plane, left: i32, top: i32): void {
  if (left < 0 || top < 0 || left + 8 > image.width || top + 8 > image.height) return;
  let products = i32x4.splat(0),
    squares = products,
    sums = products;
  for (let row = 0, at = image.pixels + top * image.width + left; row < 8; row++, at += image.width) {
    const seen = v128.load8x8_u(at);
    products = i32x4.add(products, i32x4.dot_i16x8_s(seen, v128.load(WANTED + 16 * row)));
    squares = i32x4.add(squares, i32x4.dot_i16x8_s(seen, seen));
    sums = i16x8.add(sums, seen);
  }
  const sum = sumOfLanes(i32x4.extadd_pairwise_i16x8_u(sums));
  const energy = real(64 * sumOfLanes(squares) - sum * sum) / 64 + 16;
  const correlation = <f32>sumOfLanes(products) / (UNIT * sqrt(energy));
  if (correlation < WEAKEST || candidatesEnd == CANDIDATES + 12 * MOST_CANDIDATES) return;
  store<f32>(candidatesEnd, real(2 * left + 7));
  store<f32>(candidatesEnd, real(2 * top + 7), 4);
  store<f32>(candidatesEnd, correlation, 8);
  candidatesEnd += 12;
}

/** Tries every place within `reach` of a segment. All lengths are in full-size pixels. */
export function searchSegment(image: Plane, x0: f32, y0: f32, x1: f32, y1: f32, reach: f32): void {
  const isLevel = abs(x1 - x0) >= abs(y1 - y0);
  const from = ((isLevel ? x0 : y0) - 7) / 2,
    to = ((isLevel ? x1 : y1) - 7) / 2;
  const aside = ((isLevel ? y0 : x0) - 7) / 2;
  const slant: f32 = from == to ? 0 : (isLevel ? y1 - y0 : x1 - x0) / (2 * (to - from));
  const last = min(<i32>ceil(max(from, to)), isLevel ? image.width : image.height);
  for (let along = max(<i32>floor(min(from, to)), 0); along <= last; along++) {
    const middle = aside + slant * (<f32>along - from);
    for (let across = <i32>nearest(middle - reach / 2); across <= <i32>nearest(middle + reach / 2); across++)
      tryCorner(image, isLevel ? along : across, isLevel ? across : along);
  }
}

/** Puts the placement on the best place left, strikes out its neighbours, and returns its correlation, or 0. */
export function takeBest(): f32 {
  const place = changetype<Placement>(PLACEMENT);
  let best: f32 = 0;
  for (let at = CANDIDATES; at < candidatesEnd; at += 12) {
    if (load<f32>(at, 8) <= best) continue;
    best = load<f32>(at, 8);
    place.x = load<f32>(at);
    place.y = load<f32>(at, 4);
  }
  for (let at = CANDIDATES; at < candidatesEnd; at += 12)
    if (max(abs(load<f32>(at) - place.x), abs(load<f32>(at, 4) - place.y)) <= 4) store<f32>(at, 0, 8);
  return best;
}
