import type { Vec3 } from '../../math/vec3.js';

/** Metres. */
const SMALLEST_CELL = 10;
const MOST_CELLS_A_SIDE = 250;
const MOST_SAMPLES = 500;

/** A mean of the path's heights in which the nearest stretch outweighs the rest. */
function heightNear(path: readonly Vec3[], x: number, y: number, blur: number): number {
  let [sum, weights] = [0, 0];
  for (const p of path) {
    const square = (p[0] - x) ** 2 + (p[1] - y) ** 2 + blur * blur;
    const weight = 1 / (square * square * square);
    sum += weight * p[2];
    weights += weight;
  }
  return sum / weights;
}

/** The least s in [0, length] at which a + b s + c s² falls to 0, or Infinity. */
function firstRoot(a: number, b: number, c: number, length: number): number {
  if (a <= 0) return 0;
  const root = (2 * a) / (Math.sqrt(b * b - 4 * a * c) - b);
  return root >= 0 && root <= length ? root : Infinity;
}

/** Ground that follows the height of a path: a square grid of bilinear patches. */
export class Terrain {
  readonly #west: number;
  readonly #south: number;
  readonly #cellSize: number;
  /** Nodes in a row. */
  readonly #side: number;
  readonly #heights: Float64Array;

  /** It reaches `margin` metres beyond the path, and comes no nearer to it than `depth`. */
  constructor(path: readonly Vec3[], { margin, depth }: { margin: number; depth: number }) {
    const [xs, ys] = [0, 1].map((axis) => path.map((p) => p[axis]).sort((a, b) => a - b));
    const extent = Math.max(xs[xs.length - 1] - xs[0], ys[ys.length - 1] - ys[0]) + 2 * margin;
    const size = Math.max(SMALLEST_CELL, extent / MOST_CELLS_A_SIDE);
    const side = Math.ceil(extent / size) + 1;
    const samples = path.filter((_, k) => k % Math.ceil(path.length / MOST_SAMPLES) === 0);
    [this.#west, this.#south, this.#cellSize, this.#side] = [xs[0] - margin, ys[0] - margin, size, side];
    this.#heights = Float64Array.from({ length: side * side }, (_, k) =>
      heightNear(samples, this.#west + (k % side) * size, this.#south + Math.floor(k / side) * size, size),
    );
    const gap = path.reduce((least, [x, y, z]) => Math.min(least, z - this.height(x, y)), Infinity);
    this.#heights = this.#heights.map((height) => height + gap - depth);
  }

  /** NaN beyond the edge. */
  height(x: number, y: number): number {
    const u = (x - this.#west) / this.#cellSize;
    const v = (y - this.#south) / this.#cellSize;
    const i = Math.floor(u);
    const j = Math.floor(v);
    if (!this.#hasCell(i, j)) return NaN;
    const heights = this.#heights;
    const at = j * this.#side + i;
    const south = heights[at] + (u - i) * (heights[at + 1] - heights[at]);
    const north = heights[at + this.#side] + (u - i) * (heights[at + this.#side + 1] - heights[at + this.#side]);
    return south + (v - j) * (north - south);
  }

  /** How many lengths of the direction lie between a point above the ground and the ground. At most `limit`. */
  cast(from: Vec3, dx: number, dy: number, dz: number, limit: number): number {
    const heights = this.#heights;
    const u0 = (from[0] - this.#west) / this.#cellSize;
    const v0 = (from[1] - this.#south) / this.#cellSize;
    const du = dx / this.#cellSize;
    const dv = dy / this.#cellSize;
    let i = Math.floor(u0);
    let j = Math.floor(v0);
    for (let entry = 0; entry < limit && this.#hasCell(i, j);) {
      const toColumn = du === 0 ? Infinity : ((du > 0 ? i + 1 : i) - u0) / du;
      const toRow = dv === 0 ? Infinity : ((dv > 0 ? j + 1 : j) - v0) / dv;
      const exit = Math.min(toColumn, toRow);
      const at = j * this.#side + i;
      const eastward = heights[at + 1] - heights[at];
      const northward = heights[at + this.#side] - heights[at];
      const twist = heights[at + this.#side + 1] - heights[at + 1] - northward;
      const u = u0 + entry * du - i;
      const v = v0 + entry * dv - j;
      const above = from[2] + entry * dz - (heights[at] + eastward * u + northward * v + twist * u * v);
      const climb = dz - (eastward + twist * v) * du - (northward + twist * u) * dv;
      const root = firstRoot(above, climb, -twist * du * dv, exit - entry);
      if (root < Infinity) return Math.min(entry + root, limit);
      if (toColumn < toRow) i += du > 0 ? 1 : -1;
      else j += dv > 0 ? 1 : -1;
      entry = exit;
    }
    return limit;
  }

  #hasCell(i: number, j: number): boolean {
    return i >= 0 && j >= 0 && i < this.#side - 1 && j < this.#side - 1;
  }
}
