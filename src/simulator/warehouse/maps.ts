// Exact maps of a closed floor plan.
import { CELL, type CloudContent, type GridContent } from '../../maps/content.js';
import type { FloorPlan, Wall } from '../room/room.js';

/** Cells of unknown space around the walls. */
const BORDER = 4;

/** Visits points along a wall that are at most `step` apart, its ends included. */
function along([x0, y0, x1, y1]: Wall, step: number, visit: (x: number, y: number) => void): void {
  const steps = Math.max(Math.ceil(Math.hypot(x1 - x0, y1 - y0) / step), 1);
  for (let k = 0; k <= steps; k++) visit(x0 + (k / steps) * (x1 - x0), y0 + (k / steps) * (y1 - y0));
}

/** Frees every unknown cell that can be reached from `start`. */
function flood(cells: Uint8Array, width: number, start: number): void {
  const pending = [start];
  for (let cell = pending.pop(); cell !== undefined; cell = pending.pop()) {
    if (cells[cell] !== CELL.unknown) continue;
    let at = cell;
    while (cells[at - 1] === CELL.unknown) at--;
    for (const first = at; cells[at] === CELL.unknown; at++) {
      cells[at] = CELL.free;
      for (let next = at - width; next <= at + width; next += 2 * width)
        if (cells[next] === CELL.unknown && (at === first || cells[next - 1] !== CELL.unknown)) pending.push(next);
    }
  }
}

/** What cannot be reached from the point `inside` is unknown. Multiples of the resolution are the middles of cells. */
export function gridOf({ walls }: FloorPlan, inside: readonly number[], resolution: number): GridContent {
  const [[left, width], [bottom, height]] = [0, 1].map((axis) => {
    const extreme = (pick: typeof Math.min): number =>
      Math.round(walls.reduce((most, wall) => pick(most, wall[axis], wall[axis + 2]), inside[axis]) / resolution);
    return [extreme(Math.min) - BORDER, extreme(Math.max) - extreme(Math.min) + 2 * BORDER + 1];
  });
  const cellAt = (x: number, y: number): number =>
    (Math.round(y / resolution) - bottom) * width + Math.round(x / resolution) - left;
  const cells = new Uint8Array(width * height).fill(CELL.unknown);
  for (const wall of walls) along(wall, resolution / 2, (x, y) => (cells[cellAt(x, y)] = CELL.occupied));
  flood(cells, width, cellAt(inside[0], inside[1]));
  const origin = [(left - 0.5) * resolution, (bottom - 0.5) * resolution, 0] as const;
  return { kind: 'grid', width, height, resolution, origin: [...origin], cells };
}

/** Points at most `spacing` apart on the walls, and on the floor and the ceiling wherever the grid is free. */
export function cloudOf(plan: FloorPlan, inside: readonly number[], spacing: number): CloudContent {
  const { walls, floor, ceiling } = plan;
  const points: number[] = [];
  const layers = Math.ceil((ceiling - floor) / spacing);
  for (const wall of walls) {
    along(wall, spacing, (x, y) => {
      for (let k = 0.5; k < layers; k++) points.push(x, y, floor + (k / layers) * (ceiling - floor));
    });
  }
  const { cells, width, origin } = gridOf(plan, inside, spacing);
  cells.forEach((cell, k) => {
    if (cell !== CELL.free) return;
    const [x, y] = [origin[0] + ((k % width) + 0.5) * spacing, origin[1] + (Math.floor(k / width) + 0.5) * spacing];
    points.push(x, y, floor, x, y, ceiling);
  });
  return { kind: 'cloud', offset: [0, 0, 0], points: Float32Array.from(points) };
}
