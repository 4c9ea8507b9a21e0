// What the search for a place reads: the map from above, with a bit for each cell in which something stands upright.
// Each level joins twice as many rows as the one below, and so bounds what all of those rows can match.
import type { Vec3 } from '../math/vec3.js';
import { sharedArray, SURFEL } from './surfels.js';

export interface Pyramid {
  /** Metres along a cell's side, and from one height to the next. */
  cell: number;
  layer: number;
  /** The words in a row, and the rows. */
  words: number;
  rows: number;
  /** In level n, a row joins the 2ⁿ rows of level 0 that start at it. */
  levels: Int32Array[];
  /** Of a cloud: a word for each cell, with a bit for each height at which that cell has a surface. */
  heights?: Int32Array;
}

/** The bits of a word. Heights repeat after this many layers, and a match in the map itself tells those apart. */
export const LANES = 32;
export const TOP_LEVEL = 3;
/** Empty cells before the map's first row and column, so that a word or a joined row can begin outside the map. */
export const PADDING = LANES;
/** A surface also marks what lies within this many cells, because the search tries only whole cells and steps of yaw. */
export const TOLERANCE = 0.75;

/** A cell's side in metres. It grows to the coarsest to keep the cells few, and beyond only to keep them within the most. */
const FINEST = { grid: 0.15, cloud: 0.25 };
const COARSEST = { grid: 0.2, cloud: 0.6 };
const [FEW_CELLS, MOST_CELLS] = [2 ** 17, 2 ** 22];
const LEAST_LAYER = 0.5;
/** Half a cloud's voxel, in metres. */
const SURFEL_RADIUS = 0.25;
/** A surfel is a floor or a ceiling if its normal's z exceeds this. */
const LEVEL = 0.8;

function joined(below: Int32Array, step: number): Int32Array {
  const level = sharedArray(Int32Array, below.length);
  for (let at = 0; at < level.length; at++) level[at] = below[at] | (at + step < level.length ? below[at + step] : 0);
  return level;
}

/** How far a cloud's surfel reaches from its centre along one axis: across its voxel, but only within its plane. */
function reachOf(surfels: Float32Array, at: number, axis: number): number {
  const withinPlane = Math.sqrt(1 - Math.min(surfels[at + SURFEL.normal + axis] ** 2, 1));
  return Math.min(withinPlane * SURFEL_RADIUS + Math.sqrt(surfels[at + SURFEL.scatter]), SURFEL_RADIUS);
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
  const sideFor = (cells: number): number => Math.sqrt((size[0] * size[1]) / cells);
  const cell = Math.max(FINEST[kind], Math.min(sideFor(FEW_CELLS), COARSEST[kind]), sideFor(MOST_CELLS));
  const layer = Math.max(cell, LEAST_LAYER);
  const words = Math.ceil((size[0] / cell + 2 * PADDING) / LANES) + 1;
  const rows = Math.ceil(size[1] / cell) + PADDING + 2;
  const levels: Int32Array[] = [sharedArray(Int32Array, words * rows)];
  const heights = kind === 'cloud' ? sharedArray(Int32Array, LANES * words * rows) : undefined;
  const [first, last] = [new Int32Array(3), new Int32Array(3)];
  for (let at = 0; at < surfels.length; at += SURFEL.size) {
    for (let axis = 0; axis < 3; axis++) {
      const side = axis === 2 ? layer : cell;
      const reach = Math.max(TOLERANCE, heights ? reachOf(surfels, at, axis) / side + TOLERANCE / 2 : 0);
      first[axis] = Math.floor(surfels[at + axis] / side - reach);
      last[axis] = Math.floor(surfels[at + axis] / side + reach);
    }
    let layers = 0;
    for (let k = first[2]; k <= last[2]; k++) layers |= 1 << k;
    const isLevel = Math.abs(surfels[at + SURFEL.normal + 2]) > LEVEL;
    for (let row = first[1] + PADDING; row <= last[1] + PADDING; row++) {
      for (let column = first[0] + PADDING; column <= last[0] + PADDING; column++) {
        if (!isLevel) levels[0][row * words + (column >> 5)] |= 1 << column;
        if (heights) heights[row * words * LANES + column] |= layers;
      }
    }
  }
  for (let level = 0; level < TOP_LEVEL; level++) levels.push(joined(levels[level], words << level));
  return { cell, layer, words, rows, levels, heights };
}

/** False if no surfel lies within TOLERANCE of a point, which is measured from the map's corner. */
export function mayHoldSurface({ cell, layer, words, rows, levels, heights }: Pyramid, point: Float64Array): boolean {
  const column = Math.floor(point[0] / cell) + PADDING;
  const row = Math.floor(point[1] / cell) + PADDING;
  if (!(column >= 0 && column < words * LANES && row >= 0 && row < rows)) return false;
  const bits = heights
    ? heights[row * words * LANES + column] >> Math.floor(point[2] / layer)
    : levels[0][row * words + (column >> 5)] >> column;
  return (bits & 1) === 1;
}
