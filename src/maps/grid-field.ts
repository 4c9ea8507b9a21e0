// An occupancy grid as a distance field. Each cell names its nearest surfel, and the distance to that surfel's line is
// exact between the cells too.
import type { Vec3 } from '../math/vec3.js';
import { CELL, type GridContent } from './content.js';
import { NONE, type PlaneFit, sharedArray, SURFEL, writeSurfel } from './surfels.js';

export interface GridField {
  kind: 'grid';
  /** The least corner in the map. All else is measured from there. */
  corner: Vec3;
  size: Vec3;
  cell: number;
  width: number;
  height: number;
  /** 4 × (the nearest surfel's number + 1) + the cell's CELL. */
  field: Int32Array;
  surfels: Float32Array;
}

type Raster = Pick<GridField, 'corner' | 'cell' | 'width' | 'height'> & { cells: Uint8Array };

/** A grid that is finer than this many metres, or has more cells, is merged into larger cells. */
const FINEST_CELL = 0.03;
const MOST_CELLS = 2 ** 24;
/** Metres from a surfel within which a point can be matched to it. The field has a margin of that width. */
const REACH = 0.6;
/** A line is fitted to the surface within the first radius, in cells, and at a corner within the second. */
const RADII = { wall: 4, corner: 2 };
/** A wall's cells scatter across it by less than this share of their spread along it. */
const STRAIGHT = 0.12;

/** The grid along the map's axes. A cell is occupied if any part of it is. */
function rasterize({ width, height, resolution, origin: [x, y, yaw], cells }: GridContent): Raster {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  const [xs, ys] = [
    [0, width * cos, -height * sin, width * cos - height * sin],
    [0, width * sin, height * cos, width * sin + height * cos],
  ];
  const [left, bottom] = [Math.min(...xs), Math.min(...ys)];
  const [across, up] = [Math.max(...xs) - left, Math.max(...ys) - bottom];
  const merged = Math.ceil(Math.max(FINEST_CELL / resolution, Math.sqrt((across * up) / MOST_CELLS)));
  const cell = merged * resolution;
  const margin = Math.ceil(REACH / cell);
  const raster = { cell, width: Math.ceil(across / merged) + 2 * margin, height: Math.ceil(up / merged) + 2 * margin };
  const out = new Uint8Array(raster.width * raster.height);
  for (let row = 0; row < Math.ceil(up); row++) {
    for (let column = 0; column < Math.ceil(across); column++) {
      const u = left + column + 0.5;
      const v = bottom + row + 0.5;
      const i = Math.floor(u * cos + v * sin);
      const j = Math.floor(v * cos - u * sin);
      if (i < 0 || i >= width || j < 0 || j >= height) continue;
      const at = (Math.floor(row / merged) + margin) * raster.width + Math.floor(column / merged) + margin;
      out[at] = Math.max(out[at], cells[j * width + i]);
    }
  }
  const corner: Vec3 = [x + left * resolution - margin * cell, y + bottom * resolution - margin * cell, 0];
  return { ...raster, corner, cells: out };
}

/** 1 for each occupied cell that a beam can reach. The inside of a filled shelf would pull its face inward. */
function surfaceOf({ cells, width }: Raster): Uint8Array {
  const { occupied } = CELL;
  return cells.map((cell, at) =>
    Number(
      cell === occupied &&
        (cells[at - 1] !== occupied ||
          cells[at + 1] !== occupied ||
          cells[at - width] !== occupied ||
          cells[at + width] !== occupied),
    ),
  );
}

function fitLine({ width, height, cell }: Raster, surface: Uint8Array, at: number, radius: number): PlaneFit {
  const [column, row] = [at % width, Math.floor(at / width)];
  let [count, sumX, sumY, xx, xy, yy] = [0, 0, 0, 0, 0, 0];
  for (let j = Math.max(-radius, -row); j <= Math.min(radius, height - 1 - row); j++) {
    for (let i = Math.max(-radius, -column); i <= Math.min(radius, width - 1 - column); i++) {
      if (surface[at + j * width + i] === 0 || i * i + j * j > radius * (radius + 1)) continue;
      count++;
      sumX += i;
      sumY += j;
      xx += i * i;
      xy += i * j;
      yy += j * j;
    }
  }
  const [x, y] = [sumX / count, sumY / count];
  // A surface lies anywhere in its cell, which adds 1/12 to each variance.
  const [a, b, c] = [xx / count - x * x + 1 / 12, xy / count - x * y, yy / count - y * y + 1 / 12];
  const [mean, half, angle] = [(a + c) / 2, Math.hypot((a - c) / 2, b), Math.atan2(2 * b, a - c) / 2];
  const [nx, ny] = [-Math.sin(angle), Math.cos(angle)];
  // The centre moves only across the line, so that a wall keeps its ends.
  const across = x * nx + y * ny;
  return {
    centre: [(column + 0.5 + across * nx) * cell, (row + 0.5 + across * ny) * cell, 0],
    normal: [nx, ny, 0],
    scatter: (mean - half) * cell * cell,
    spread: (mean + half) * cell * cell,
    count,
  };
}

/** Hands each cell its neighbours' nearest surfels, in one sweep up the rows and one down. */
function spreadNearest(nearest: Int32Array, surfels: Float32Array, { width, height, cell }: Raster): void {
  const squareTo = (surfel: number, column: number, row: number): number =>
    surfel === NONE
      ? REACH * REACH
      : (surfels[surfel * SURFEL.size] - (column + 0.5) * cell) ** 2 +
        (surfels[surfel * SURFEL.size + 1] - (row + 0.5) * cell) ** 2;
  const offer = (column: number, row: number, step: number): void => {
    const at = row * width + column;
    const offered = nearest[at - step];
    if (offered === NONE || offered === nearest[at]) return;
    if (squareTo(offered, column, row) < squareTo(nearest[at], column, row)) nearest[at] = offered;
  };
  for (const way of [1, -1]) {
    for (let row = way > 0 ? 1 : height - 2; row >= 0 && row < height; row += way) {
      for (let column = 0; column < width; column++) {
        offer(column, row, way * width);
        if (column > 0) offer(column, row, 1);
      }
      for (let column = width - 2; column >= 0; column--) offer(column, row, -1);
    }
  }
}

export function buildGridField(content: GridContent): GridField {
  const raster = rasterize(content);
  const { corner, cell, width, height, cells } = raster;
  const surface = surfaceOf(raster);
  const surfels = sharedArray(Float32Array, SURFEL.size * surface.reduce((sum, each) => sum + each, 0));
  const field = sharedArray(Int32Array, cells.length).fill(NONE);
  for (let at = 0, count = 0; at < cells.length; at++) {
    if (surface[at] === 0) continue;
    const wall = fitLine(raster, surface, at, RADII.wall);
    const isStraight = wall.scatter < STRAIGHT * wall.spread;
    writeSurfel(surfels, SURFEL.size * count, isStraight ? wall : fitLine(raster, surface, at, RADII.corner));
    field[at] = count++;
  }
  spreadNearest(field, surfels, raster);
  for (let at = 0; at < cells.length; at++) field[at] = 4 * (field[at] + 1) + cells[at];
  return { kind: 'grid', corner, size: [width * cell, height * cell, 0], cell, width, height, field, surfels };
}

function entryAt({ cell, width, height, field }: GridField, x: number, y: number): number {
  const column = Math.floor(x / cell);
  const row = Math.floor(y / cell);
  return column >= 0 && column < width && row >= 0 && row < height ? field[row * width + column] : 0;
}

/** The start of the nearest surfel's record, or NONE. */
export function nearestInGrid(grid: GridField, point: Float64Array): number {
  const surfel = entryAt(grid, point[0], point[1]) >> 2;
  return surfel === 0 ? NONE : (surfel - 1) * SURFEL.size;
}

export const cellAt = (grid: GridField, x: number, y: number): number => entryAt(grid, x, y) & 3;
