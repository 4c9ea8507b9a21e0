// Inverse compositional Lucas-Kanade that is blind to gain and offset.
import { dot, PLACEMENT, Placement, real, removeMean, sample } from './patch';
import { levelOf, Plane } from './plane';
import {
  copyTemplate,
  differentiate,
  discountExposure,
  factorize,
  sampleTemplate,
  slope,
  solve,
  TEMPLATE,
} from './template';

const WINDOW = 12;
const SEEN = memory.data(16 * 16 * 4, 16);
const SOURCE = changetype<Placement>(memory.data(32, 16));
const STEP = memory.data(32, 16);
const SHAPE_CHANGE = memory.data(16, 16);

/** Composes the placement with the inverse of STEP, to first order. Returns the squared length of the move. */
function undoStep(place: Placement): f32 {
  const step = changetype<Placement>(STEP);
  const a = place.a,
    b = place.b,
    c = place.c,
    d = place.d;
  place.a -= a * step.a + b * step.c;
  place.b -= a * step.b + b * step.d;
  place.c -= c * step.a + d * step.c;
  place.d -= c * step.b + d * step.d;
  place.x -= place.a * step.x + place.b * step.y;
  place.y -= place.c * step.x + place.d * step.y;
  const shape = v128.load(STEP, 8);
  v128.store(SHAPE_CHANGE, f32x4.add(v128.load(SHAPE_CHANGE), shape));
  return (
    step.x * step.x + step.y * step.y + 4 * (step.a * step.a + step.b * step.b + step.c * step.c + step.d * step.d)
  );
}

/** Moves the placement until the image under it looks like the template that was read. Returns their correlation. */
function descend(image: Plane, i0: f32, j0: f32, side: i32, parameters: i32, stiffness: f32, closeEnough: f32): f32 {
  const place = changetype<Placement>(PLACEMENT);
  const bytes = 4 * side * side;
  differentiate(i0, j0, side, parameters);
  const energy = discountExposure(bytes, parameters);
  const texture = dot(slope(0), slope(0), bytes) + dot(slope(1), slope(1), bytes) + 1;
  const prior = stiffness * texture;
  factorize(bytes, parameters, 0.005 * texture, prior);
  memory.fill(STEP, 0, 32);
  memory.fill(SHAPE_CHANGE, 0, 16);
  let correlation: f32 = 0;
  // Central differences understate sharp edges, so full steps can swing about the answer.
  let pace: f32 = 1;
  for (let iteration = 0; iteration < 12; iteration++) {
    sample(image, place, i0, j0, side, side, SEEN);
    removeMean(SEEN, bytes);
    const gain = sqrt((dot(SEEN, SEEN, bytes) + 1e-3) / energy);
    correlation = dot(SEEN, TEMPLATE, bytes) / (gain * energy);
    const lastX = load<f32>(STEP),
      lastY = load<f32>(STEP, 4);
    for (let k = 0; k < parameters; k++) {
      const pull: f32 = k < 2 ? 0 : prior * load<f32>(SHAPE_CHANGE + 4 * (k - 2));
      store<f32>(STEP + 4 * k, dot(slope(k), SEEN, bytes) / gain - pull);
    }
    solve(STEP, parameters);
    if (lastX * load<f32>(STEP) + lastY * load<f32>(STEP, 4) < 0) pace = max<f32>(0.7 * pace, 0.4);
    for (let k = 0; k < parameters; k++) store<f32>(STEP + 4 * k, pace * load<f32>(STEP + 4 * k));
    if (undoStep(place) < closeEnough * closeEnough) break;
  }
  return correlation;
}

/**
 * Follows (x, y) from one pyramid into another, from level `top` down to level 1.
 * The placement's shape takes offsets in the second to the first, so that only the template need be warped.
 */
export function followPoint(from: Plane, to: Plane, x: f32, y: f32, top: i32): void {
  const place = changetype<Placement>(PLACEMENT);
  v128.store(changetype<usize>(SOURCE), v128.load(PLACEMENT, 8), 8);
  v128.store(PLACEMENT, f32x4(1, 0, 0, 1), 8);
  const first = real(1 - WINDOW) / 2;
  for (let level = top; level >= 1; level--) {
    const size = real(1 << level);
    const startX = place.x,
      startY = place.y;
    place.x /= size;
    place.y /= size;
    SOURCE.x = x / size;
    SOURCE.y = y / size;
    sampleTemplate(levelOf(from, level), SOURCE, first, first, WINDOW);
    const isFound = descend(levelOf(to, level), first, first, WINDOW, 2, 0, 0.1) > 0.5;
    place.x = isFound ? place.x * size : startX;
    place.y = isFound ? place.y * size : startY;
  }
}

/**
 * Fits the position and shape of an 18 × 18 patch whose landmark is at (x, y). Returns the correlation.
 * `stiffness`, in square pixels, holds the shape near its guess where the texture says little about it.
 */
export function alignPatch(patch: Plane, x: f32, y: f32, image: Plane, stiffness: f32): f32 {
  copyTemplate(patch);
  return descend(image, 1 - x, 1 - y, 16, 6, stiffness, 0.015);
}
