import type { Vec3 } from '../../math/vec3.js';

/** From x0, y0 to x1, y1. It reaches from the floor to the ceiling. */
export type Wall = readonly [number, number, number, number];

export interface FloorPlan {
  walls: readonly Wall[];
  /** Heights, metres. */
  floor: number;
  ceiling: number;
}

export interface Surfaces {
  /** How many lengths of the direction lie between a point and the first surface; Infinity if there is none. */
  cast(from: Vec3, dx: number, dy: number, dz: number): number;
}

export const outline = (corners: number[][]): Wall[] =>
  corners.map(([x, y], k) => [x, y, corners[(k + 1) % corners.length][0], corners[(k + 1) % corners.length][1]]);

/** Surfaces other than walls, which go by their index. */
export const [FLOOR, CEILING] = [-1, -2];

/** Keeps a ray from slipping through the joint of two walls. */
const OVERLAP = 1e-9;

/** Casts rays in a floor plan. A ray walks through a grid, and meets only the walls of the cells on its way. */
export class Room implements Surfaces {
  readonly plan: FloorPlan;
  /** What the last ray hit. */
  surface = FLOOR;
  readonly #west: number;
  readonly #south: number;
  readonly #cellSize: number;
  readonly #side: number;
  readonly #cells: number[][];
  readonly #walls: Float64Array;

  constructor(plan: FloorPlan) {
    const extreme = (pick: typeof Math.min, axis: number): number =>
      plan.walls.reduce((most, wall) => pick(most, wall[axis], wall[axis + 2]), plan.walls.at(0)?.[axis] ?? 0);
    this.plan = plan;
    this.#walls = Float64Array.from(plan.walls.flat());
    [this.#west, this.#south] = [extreme(Math.min, 0), extreme(Math.min, 1)];
    this.#side = Math.ceil(Math.sqrt(plan.walls.length));
    const extent = Math.max(extreme(Math.max, 0) - this.#west, extreme(Math.max, 1) - this.#south);
    this.#cellSize = (1.001 * extent) / this.#side || 1;
    this.#cells = Array.from({ length: this.#side ** 2 }, () => []);
    plan.walls.forEach(([x0, y0, x1, y1], wall) => {
      for (let j = this.#row(Math.min(y0, y1)); j <= this.#row(Math.max(y0, y1)); j++)
        for (let i = this.#column(Math.min(x0, x1)); i <= this.#column(Math.max(x0, x1)); i++)
          this.#cells[j * this.#side + i].push(wall);
    });
  }

  /** It sets `surface`. */
  cast(from: Vec3, dx: number, dy: number, dz: number): number {
    const x = from[0];
    const y = from[1];
    const size = this.#cellSize;
    this.surface = dz > 0 ? CEILING : FLOOR;
    let range = ((dz > 0 ? this.plan.ceiling : this.plan.floor) - from[2]) / dz;
    if (!(range >= 0)) range = Infinity;
    // A ray from outside the grid starts its walk where it enters.
    const entry = Math.max(this.#entry(x - this.#west, dx), this.#entry(y - this.#south, dy));
    if (entry >= range) return range;
    let i = this.#nearestCell(this.#column(x + entry * dx));
    let j = this.#nearestCell(this.#row(y + entry * dy));
    let toColumn = dx === 0 ? Infinity : (this.#west + (dx > 0 ? i + 1 : i) * size - x) / dx;
    let toRow = dy === 0 ? Infinity : (this.#south + (dy > 0 ? j + 1 : j) * size - y) / dy;
    while (i >= 0 && j >= 0 && i < this.#side && j < this.#side) {
      const cell = this.#cells[j * this.#side + i];
      for (let k = 0; k < cell.length; k++) {
        const toWall = this.#rangeTo(cell[k], x, y, dx, dy);
        if (toWall >= range) continue;
        range = toWall;
        this.surface = cell[k];
      }
      if (range <= toColumn && range <= toRow) break;
      if (toColumn < toRow) {
        i += dx > 0 ? 1 : -1;
        toColumn += size / Math.abs(dx);
      } else {
        j += dy > 0 ? 1 : -1;
        toRow += size / Math.abs(dy);
      }
    }
    return range;
  }

  #rangeTo(wall: number, x: number, y: number, dx: number, dy: number): number {
    const walls = this.#walls;
    const toX = walls[4 * wall] - x;
    const toY = walls[4 * wall + 1] - y;
    const alongX = walls[4 * wall + 2] - walls[4 * wall];
    const alongY = walls[4 * wall + 3] - walls[4 * wall + 1];
    const inverse = 1 / (dx * alongY - dy * alongX);
    const share = (toX * dy - toY * dx) * inverse;
    const range = (toX * alongY - toY * alongX) * inverse;
    return range > 0 && share >= -OVERLAP && share <= 1 + OVERLAP ? range : Infinity;
  }

  /** When a ray that starts `offset` from the grid's corner along one axis comes within the grid along that axis. */
  #entry(offset: number, step: number): number {
    const outside = offset < 0 ? offset : Math.max(offset - this.#side * this.#cellSize, 0);
    if (outside === 0) return 0;
    return outside * step < 0 ? -outside / step : Infinity;
  }

  #nearestCell(index: number): number {
    return Math.min(Math.max(index, 0), this.#side - 1);
  }

  #column(x: number): number {
    return Math.floor((x - this.#west) / this.#cellSize);
  }

  #row(y: number): number {
    return Math.floor((y - this.#south) / this.#cellSize);
  }
}
