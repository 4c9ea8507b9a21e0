// A few far returns, through a window or off a mirror, would shrink the rest of a picture.
import { CELL, type CloudContent, type GridContent, type MapContent } from '../../maps/content.js';
import { selectInPlace } from '../../math/select.js';
import type { Vec3 } from '../../math/vec3.js';

/** The share of the returns that may be cut off on each side, and the share of the rest's extent that is added again. */
const [STRAY, PADDING] = [0.005, 0.06];

type Span = [number, number];

/** A span that holds the bulk of `values`, which it reorders, and all of `kept`. */
function spanOf(values: Float64Array, kept: number[]): Span {
  const strays = Math.floor(STRAY * values.length);
  const low = kept.reduce((a, b) => Math.min(a, b), selectInPlace(values, strays));
  const high = kept.reduce((a, b) => Math.max(a, b), selectInPlace(values, values.length - 1 - strays));
  return [low - PADDING * (high - low), high + PADDING * (high - low)];
}

function cropCloud(cloud: CloudContent, path: Vec3[]): CloudContent {
  const { points, offset } = cloud;
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    spanOf(
      new Float64Array(points.length / 3).map((_, k) => points[3 * k + axis]),
      path.map((place) => place[axis] - offset[axis]),
    ),
  );
  const kept = new Float32Array(points.length);
  let length = 0;
  for (let at = 0; at < points.length; at += 3) {
    if (points[at] < west || points[at] > east || points[at + 1] < south || points[at + 1] > north) continue;
    for (let axis = 0; axis < 3; axis++) kept[length++] = points[at + axis];
  }
  return { ...cloud, points: kept.subarray(0, length) };
}

/** A built grid lies along its frame's axes. */
function cropGrid(grid: GridContent, path: Vec3[]): GridContent {
  const { cells, origin, resolution } = grid;
  const occupied: number[] = [];
  for (let at = cells.indexOf(CELL.occupied); at >= 0; at = cells.indexOf(CELL.occupied, at + 1)) occupied.push(at);
  const [[left, width], [bottom, height]] = [grid.width, grid.height].map((side, axis) => {
    const [low, high] = spanOf(
      Float64Array.from(occupied, (at) => (axis === 0 ? at % grid.width : Math.floor(at / grid.width))),
      path.map((place) => (place[axis] - origin[axis]) / resolution),
    );
    const first = Math.max(Math.floor(low), 0);
    return [first, Math.min(Math.ceil(high) + 1, side) - first];
  });
  const kept = new Uint8Array(width * height);
  for (let row = 0; row < height; row++) {
    const start = (bottom + row) * grid.width + left;
    kept.set(cells.subarray(start, start + width), row * width);
  }
  const corner: Vec3 = [origin[0] + left * resolution, origin[1] + bottom * resolution, 0];
  return { ...grid, width, height, origin: corner, cells: kept };
}

/** The part of a map that has the path and nearly all returns. */
export const cropped = (content: MapContent, path: Vec3[]): MapContent =>
  content.kind === 'grid' ? cropGrid(content, path) : cropCloud(content, path);
