// Clouds of points, as x, y, z by turns in one flat array.
import type { Transform } from './se3.js';

export const GOLDEN = (Math.sqrt(5) - 1) / 2;

export function pickPoints(points: Float32Array, isKept: (at: number) => boolean): Float32Array {
  const kept = new Float32Array(points.length);
  let length = 0;
  for (let at = 0; at < points.length; at += 3) {
    if (!isKept(at)) continue;
    kept[length++] = points[at];
    kept[length++] = points[at + 1];
    kept[length++] = points[at + 2];
  }
  return kept.slice(0, length);
}

/** The points whose distance from the origin is at most `range`. */
export const pointsWithin = (points: Float32Array, range: number): Float32Array =>
  pickPoints(points, (at) => points[at] ** 2 + points[at + 1] ** 2 + points[at + 2] ** 2 <= range ** 2);

/** At most so many points. Steps of the golden ratio never fall in step with a scanner's rings, as every n-th would. */
export function samplePoints(points: Float32Array, most: number): Float32Array {
  const share = (3 * most) / points.length;
  let count = 0;
  return share >= 1 ? points : pickPoints(points, (at) => ((at / 3) * GOLDEN) % 1 < share && count++ < most);
}

export function transformPoints({ R, p }: Transform, points: Float32Array): Float32Array {
  const out = new Float32Array(points.length);
  for (let at = 0; at < points.length; at += 3)
    for (let axis = 0; axis < 3; axis++)
      out[at + axis] =
        R[3 * axis] * points[at] + R[3 * axis + 1] * points[at + 1] + R[3 * axis + 2] * points[at + 2] + p[axis];
  return out;
}
