// Layers of square tiles in random greys, each finer than the last: corners at every distance.

const LAYERS = 8;
/** Not a whole number, so that the layers' edges do not line up. */
const REFINEMENT = 2.37;
/** Grey levels that one layer adds or takes at most. */
const CONTRAST = 38;
const MID_GREY = 128;

/** From -1 to 1. */
function tile(seed: number, i: number, j: number): number {
  let hash = seed ^ Math.imul(i, 0x27d4eb2f) ^ Math.imul(j, 0x165667b1);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35) / 2 ** 31;
}

/** The exact mean of one layer over a box that starts at s, t and is at most a tile wide and high. */
function layerMean(seed: number, s: number, t: number, width: number, height: number): number {
  const i = Math.floor(s) | 0;
  const j = Math.floor(t) | 0;
  const right = s + width - i - 1;
  const up = t + height - j - 1;
  let mean = tile(seed, i, j);
  if (right > 0) mean += ((tile(seed, i + 1, j) - mean) * right) / width;
  if (up <= 0) return mean;
  let above = tile(seed, i, j + 1);
  if (right > 0) above += ((tile(seed, i + 1, j + 1) - above) * right) / width;
  return mean + ((above - mean) * up) / height;
}

/**
 * The mean grey of a box around s, t, all in sides of the largest tiles. Layers fade out as their tiles shrink to the
 * box, so nothing aliases.
 */
export function greyAround(seed: number, s: number, t: number, width: number, height: number): number {
  const longer = Math.max(width, height);
  let sum = 0;
  for (let layer = 0, tiles = 1; layer < LAYERS && tiles * longer < 1; layer++, tiles *= REFINEMENT) {
    const left = (s - width / 2) * tiles + 0.31 * layer;
    const bottom = (t - height / 2) * tiles + 0.57 * layer;
    const mean = layerMean((seed + Math.imul(layer, 0x9e3779b9)) | 0, left, bottom, width * tiles, height * tiles);
    sum += Math.min(1, 1.5 * (1 - tiles * longer)) * mean;
  }
  return MID_GREY + CONTRAST * sum;
}
