// What one scan says about a place: whether it saw something there, or saw through it.
import type { Returns } from './returns.js';

/** Pixels are about a degree wide. Rows go by the sine of the elevation. */
const COLUMNS = 360;
const PIXEL = (2 * Math.PI) / COLUMNS;
/** Beams are looked for within this many pixels of a place, or more where CLEARANCE needs it. */
const WINDOW = { least: 4, most: 12 };
const ROWS = 2 * (Math.ceil(1 / PIXEL) + WINDOW.most + 1);
/** For the errors of poses and ranges: beams must end this many metres, and this share of the range, behind a place. */
const DEPTH = { metres: 0.12, share: 0.01 };
/** Metres beside a place within which no beam may end early. */
const CLEARANCE = 0.1;

/** What `look` gives if the scan has a return at the place, and if it cannot tell. */
export const [SEEN, HIDDEN] = [-1, 0];

/** From 0 to COLUMNS. The arctangent is good to a quarter of a pixel, and three times as fast as Math.atan2. */
function columnOf(x: number, y: number): number {
  const ax = Math.abs(x);
  const ay = Math.abs(y);
  const tangent = Math.min(ax, ay) / (Math.max(ax, ay) + 1e-12);
  const eighth = tangent * (Math.PI / 4 + 0.273 * (1 - tangent));
  const quarter = ay > ax ? Math.PI / 2 - eighth : eighth;
  const half = x < 0 ? Math.PI - quarter : quarter;
  return Math.min((y < 0 ? 2 * Math.PI - half : half) / PIXEL, COLUMNS - 1e-3);
}

const rowOf = (z: number, range: number): number => ROWS / 2 + 0.5 + z / range / PIXEL;

/** The nearest return in each direction from the scanner, in the world's axes. */
export class RangeImage {
  readonly #ranges = new Float32Array(ROWS * COLUMNS);
  /** The exact column and row of each pixel's return. */
  readonly #directions = new Float32Array(2 * ROWS * COLUMNS);
  /** The least range of each pixel and its eight neighbours, which settles most places with one look. */
  readonly #nearest = new Float32Array(ROWS * COLUMNS);
  /** Of the closest beam in each quadrant around a place: its squared distance and its columns from there, and its range. */
  readonly #closest = { squares: new Float64Array(4), columns: new Float64Array(4), ranges: new Float64Array(4) };
  #isPlanar = false;

  fill({ origin, points }: Returns, isPlanar: boolean): void {
    const [ranges, nearest] = [this.#ranges.fill(Infinity), this.#nearest.fill(Infinity)];
    this.#isPlanar = isPlanar;
    for (let at = 0; at < points.length; at += 3) {
      const x = points[at] - origin[0];
      const y = points[at + 1] - origin[1];
      const z = points[at + 2] - origin[2];
      const range = Math.sqrt(x * x + y * y + z * z);
      const u = columnOf(x, y);
      const v = rowOf(z, range);
      const pixel = (v | 0) * COLUMNS + (u | 0);
      if (!(range > 0 && range < ranges[pixel])) continue;
      ranges[pixel] = range;
      this.#directions[2 * pixel] = u;
      this.#directions[2 * pixel + 1] = v;
      for (let row = (v | 0) - 1; row <= (v | 0) + 1; row++) {
        for (let step = -1; step <= 1; step++) {
          const beside = row * COLUMNS + (((u | 0) + step + COLUMNS) % COLUMNS);
          if (range < nearest[beside]) nearest[beside] = range;
        }
      }
    }
  }

  /**
   * SEEN, HIDDEN, or if the scan saw through the place, the metres between the beams that passed to its left and right.
   * @param x,y,z the place from the scanner, `range` metres away
   */
  look(x: number, y: number, z: number, range: number): number {
    const u = columnOf(x, y);
    const v = rowOf(z, range);
    const depth = DEPTH.metres + DEPTH.share * range;
    const nearest = this.#nearest[(v | 0) * COLUMNS + (u | 0)];
    if (nearest < range - depth || nearest === Infinity) return HIDDEN;
    return nearest <= range + depth ? SEEN : this.#lookAround(u, v, range, depth);
  }

  /**
   * Beams must pass the place on all sides. Of those around a point of a plane, one always ends before it, so the ground
   * and walls are safe at any grazing angle.
   */
  #lookAround(u: number, v: number, range: number, depth: number): number {
    const { squares, columns, ranges } = this.#closest;
    const clearance = CLEARANCE / range / PIXEL;
    const reach = Math.min(Math.max(Math.ceil(clearance), WINDOW.least), WINDOW.most);
    const rows = this.#isPlanar ? 0 : reach;
    squares.fill(Infinity);
    for (let row = (v | 0) - rows; row <= (v | 0) + rows; row++) {
      for (let column = (u | 0) - reach; column <= (u | 0) + reach; column++) {
        const wrapped = column < 0 ? column + COLUMNS : column < COLUMNS ? column : column - COLUMNS;
        const pixel = row * COLUMNS + wrapped;
        const end = this.#ranges[pixel];
        if (end === Infinity) continue;
        const across = this.#directions[2 * pixel] + column - wrapped - u;
        const up = this.#directions[2 * pixel + 1] - v;
        const square = across * across + up * up;
        if (square < clearance * clearance && end <= range + depth) return end < range - depth ? HIDDEN : SEEN;
        const quadrant = (across < 0 ? 0 : 1) + (rows > 0 && up < 0 ? 2 : 0);
        if (square >= squares[quadrant]) continue;
        squares[quadrant] = square;
        columns[quadrant] = across;
        ranges[quadrant] = end;
      }
    }
    const last = rows > 0 ? 3 : 1;
    for (let quadrant = 0; quadrant <= last; quadrant++)
      if (squares[quadrant] === Infinity || ranges[quadrant] <= range + depth) return HIDDEN;
    const gap = Math.min(columns[1], columns[last]) - Math.max(columns[0], columns[last - 1]);
    return Math.max(gap, 1) * PIXEL * range;
  }
}
