// Finds the level shift between two scans without a prior. The beams' rings on the ground move with the sensor, so a
// registration that started at no motion would stay there, and a sparse scan has few upright planes. So the scans are
// seen from above, and each pair of cells that hold something upright votes for its shift: a cross-correlation.
import { apply, type Mat3 } from '../math/mat3.js';
import { type Vec3, vec3 } from '../math/vec3.js';

/** A point is upright if its column, `width` metres wide, has a point that is `least` to `most` metres lower. */
const COLUMN = { width: 1, least: 0.4, most: 1.5 };
/** The side of a cell in metres. */
export const SEARCH_CELL = 0.25;
/** The search reaches as far as this many m/s go, and no further than this many metres. */
const REACH = { speed: 36, metres: 40 };
const MOST_CELLS = { first: 3000, second: 400 };

type Cell = [x: number, y: number];

const keyOf = (x: number, y: number, size: number): number => Math.round(x / size) * 2 ** 20 + Math.round(y / size);

/** A scan from above: one point for each cell that holds something upright. */
export function topView(points: Float32Array, R_level_scan: Mat3): Cell[] {
  const columns = new Map<number, Vec3[]>();
  for (let i = 0; i < points.length; i += 3) {
    const point = apply(R_level_scan, vec3(points, i));
    const key = keyOf(point[0], point[1], COLUMN.width);
    if (!columns.get(key)?.push(point)) columns.set(key, [point]);
  }
  const cells = new Map<number, Cell>();
  for (const column of columns.values()) {
    column.sort((a, b) => a[2] - b[2]);
    let below = 0;
    for (const [x, y, z] of column) {
      while (z - column[below][2] > COLUMN.most) below++;
      if (z - column[below][2] >= COLUMN.least) cells.set(keyOf(x, y, SEARCH_CELL), [x, y]);
    }
  }
  return [...cells.values()];
}

function thinned(cells: Cell[], most: number): Cell[] {
  const stride = Math.ceil(cells.length / most);
  return cells.filter((_, k) => k % stride === 0);
}

/** The votes of two top views for each shift of the sensor from the first to the second. */
export class ShiftVotes {
  /** The shift with the most votes; the shortest one in a tie. */
  readonly best: Vec3;
  readonly #reach: number;
  readonly #side: number;
  readonly #votes: Float64Array;

  constructor(first: Cell[], second: Cell[], seconds: number) {
    const reach = (this.#reach = Math.ceil(Math.min(REACH.speed * seconds, REACH.metres) / SEARCH_CELL));
    const side = (this.#side = 2 * reach + 1);
    const votes = (this.#votes = new Float64Array(side * side));
    const voters = thinned(second, MOST_CELLS.second);
    for (const a of thinned(first, MOST_CELLS.first)) {
      for (const b of voters) {
        const i = Math.round((a[0] - b[0]) / SEARCH_CELL) + reach;
        const j = Math.round((a[1] - b[1]) / SEARCH_CELL) + reach;
        if (i >= 0 && j >= 0 && i < side && j < side) votes[i * side + j]++;
      }
    }
    let best = { score: 0, i: 0, j: 0 };
    for (let i = -reach; i <= reach; i++) {
      for (let j = -reach; j <= reach; j++) {
        const score = this.#around(i, j) - 1e-6 * (i * i + j * j);
        if (score > best.score) best = { score, i, j };
      }
    }
    this.best = [best.i * SEARCH_CELL, best.j * SEARCH_CELL, 0];
  }

  /** The votes for a shift, as a share of those for the best one; 1 if there are none at all. */
  supportFor(shift: Vec3): number {
    const [votes, most] = [shift, this.best].map(([x, y]) =>
      this.#around(Math.round(x / SEARCH_CELL), Math.round(y / SEARCH_CELL)),
    );
    return most > 0 ? votes / most : 1;
  }

  /** The votes in a cell, with half of those beside it and a quarter of those at its corners. */
  #around(i: number, j: number): number {
    const reach = this.#reach;
    let sum = 0;
    for (let a = Math.max(i - 1, -reach); a <= Math.min(i + 1, reach); a++)
      for (let b = Math.max(j - 1, -reach); b <= Math.min(j + 1, reach); b++)
        sum += this.#votes[(a + reach) * this.#side + b + reach] * (a === i ? 1 : 0.5) * (b === j ? 1 : 0.5);
    return sum;
  }
}
