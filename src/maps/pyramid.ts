// What the search for a place reads: the map from above, with the heights at which each cell has a surface as the bits
// of one word. Each level joins twice as many cells as the one below, and so bounds what all of them can match.
import type { Vec3 } from '../math/vec3.js';
import { sharedArray, SURFEL } from './surfels.js';

export interface Pyramid {
  /** Metres along a cell's side, and from one height to the next. */
  cell: number;
  width: number;
  height: number;
  /** In level n, a cell joins the 2ⁿ by 2ⁿ cells of level 0 that start at it. */
  levels: Uint32Array[];
}

/** Heights repeat after this many cells. A match in the map itself tells such heights apart. */
export const HEIGHTS = 32;
export const TOP_LEVEL = 4;
/** Empty cells before the map's first row and column, so that a cell of the top level can begin outside the map. */
export const PADDING = 2 ** TOP_LEVEL;

/** A surface also marks what lies within this many cells, because the search tries only whole cells and steps of yaw. */
const TOLERANCE = 0.75;
const FINEST = { grid: 0.2, cloud: 0.5 };
const MOST_CELLS = { grid: 2 ** 22, cloud: 2 ** 20 };

function joined(below: Uint32Array, width: number, height: number, step: number): Uint32Array {
  const level = sharedArray(Uint32Array, below.length);
  for (let row = 0; row < height; row++) {
    const up = row + step < height ? step * width : 0;
    for (let column = 0, at = row * width; column < width; column++, at++) {
      const right = column + step < width ? step : 0;
      level[at] = below[at] | below[at + right] | below[at + up] | below[at + up + right];
    }
  }
  return level;
}

export function buildPyramid({
  kind,
  size,
  surfels,
}: {
  kind: 'grid' | 'cloud';
  size: Vec3;
  surfels: Float32Array;
}): Pyramid {
  const cell = Math.max(FINEST[kind], Math.sqrt((size[0] * size[1]) / MOST_CELLS[kind]));
  const [width, height] = [size[0], size[1]].map((metres) => Math.ceil(metres / cell) + PADDING + 2);
  const levels: Uint32Array[] = [sharedArray(Uint32Array, width * height)];
  for (let at = 0; at < surfels.length; at += SURFEL.size) {
    const [x, y, z] = [surfels[at] / cell + PADDING, surfels[at + 1] / cell + PADDING, surfels[at + 2] / cell];
    let heights = kind === 'grid' ? ~0 : 0;
    for (let k = Math.floor(z - TOLERANCE); k <= z + TOLERANCE; k++) heights |= 1 << k;
    for (let row = Math.floor(y - TOLERANCE); row <= y + TOLERANCE; row++)
      for (let column = Math.floor(x - TOLERANCE); column <= x + TOLERANCE; column++)
        levels[0][row * width + column] |= heights;
  }
  for (let level = 1; level <= TOP_LEVEL; level++)
    levels.push(joined(levels[level - 1], width, height, 2 ** (level - 1)));
  return { cell, width, height, levels };
}
