// Finds every position, height and yaw at which enough of a scan's landmarks lie on the map. A row of the pyramid bounds
// all rows inside it, and the bits of a word try 32 columns, or 32 heights, at once. It can stop after any step.
import type { Vec3 } from '../math/vec3.js';
import { LANES, PADDING, type Pyramid, TOP_LEVEL } from './pyramid.js';
import type { LevelScan } from './sample.js';

/** In the pyramid's cells and in radians; the bounds are inclusive. */
export interface Lattice {
  columns: [number, number];
  rows: [number, number];
  firstYaw: number;
  yawStep: number;
  yaws: number;
}

export interface Cursor {
  /** The number of the next block of the top level, counted through all yaws. */
  root: number;
  /** Blocks still to test at the last root's yaw, in fours: level, first column, row, and the columns left, as bits. */
  stack: number[];
}

export interface Leaf {
  /** From the map's corner. The height is that of the lowest of the layers that share a bit. */
  position: Vec3;
  yaw: number;
}

/** A count of misses has six bits. */
export const MOST_MISSES = 63;
const TOP_ROWS = 2 ** TOP_LEVEL;
/** In place of a level: a block whose columns have passed, and a test of one cell's heights. */
const [PASSED, HEIGHTS] = [-1, -2];
/** A height is tried if it has this share of the best height's votes. */
const NEAR_PEAK = 0.85;

const blocksAlong = ([least, most]: [number, number], size: number): number =>
  Math.max(Math.floor((most - least) / size) + 1, 0);

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits);

export class BranchAndBound {
  /** The look-ups so far, which is the measure of work. */
  steps = 0;
  readonly #pyramid: Pyramid;
  /** The landmarks, and after them the points that only vote on the height. */
  readonly #points: Float32Array;
  readonly #landmarkValues: number;
  readonly #lattice: Lattice;
  readonly #cursor: Cursor;
  /** Each point's offset in columns, rows and layers, at the yaw of this number. */
  readonly #offsets: Int32Array;
  #yaw = -1;

  constructor(pyramid: Pyramid, { landmarks, points }: LevelScan, lattice: Lattice, cursor: Cursor) {
    this.#pyramid = pyramid;
    this.#points = pyramid.heights ? Float32Array.of(...landmarks, ...points) : landmarks;
    this.#landmarkValues = landmarks.length;
    this.#lattice = lattice;
    this.#cursor = cursor;
    this.#offsets = new Int32Array(this.#points.length);
  }

  get #rootsPerYaw(): number {
    return blocksAlong(this.#lattice.columns, LANES) * blocksAlong(this.#lattice.rows, TOP_ROWS);
  }

  get isDone(): boolean {
    return this.#cursor.stack.length === 0 && this.#cursor.root >= this.#rootsPerYaw * this.#lattice.yaws;
  }

  /** The next places at which at most `misses` landmarks miss the map; none if the lattice or the steps run out first. */
  next(misses: number, mostSteps: number): Leaf[] {
    const cursor = this.#cursor;
    const { stack } = cursor;
    const { columns, rows } = this.#lattice;
    const [across, perYaw] = [blocksAlong(columns, LANES), this.#rootsPerYaw];
    const roots = perYaw * this.#lattice.yaws;
    while (this.steps < mostSteps && (stack.length > 0 || cursor.root < roots)) {
      if (stack.length === 0) {
        const root = cursor.root++ % perYaw;
        const first = columns[0] + LANES * (root % across);
        const within = (~0 >>> Math.max(first + LANES - 1 - columns[1], 0)) | 0;
        stack.push(TOP_LEVEL, first, rows[0] + TOP_ROWS * Math.floor(root / across), within);
      }
      this.#turnTo(Math.floor((cursor.root - 1) / perYaw));
      const left = stack.pop() as number;
      const row = stack.pop() as number;
      const column = stack.pop() as number;
      const level = stack.pop() as number;
      if (level === PASSED) {
        if ((left & (left - 1)) !== 0) stack.push(PASSED, column, row, left & (left - 1));
        const leaves = this.#leavesAt(column + lowestBit(left), row, misses);
        if (leaves.length > 0) return leaves;
        continue;
      }
      const alive = this.#survivors(level, column, row, left, misses);
      if (alive === 0) continue;
      stack.push(level - 1, column, row, alive);
      if (level > 0 && row + (1 << (level - 1)) <= rows[1])
        stack.push(level - 1, column, row + (1 << (level - 1)), alive);
    }
    return [];
  }

  get #angle(): number {
    return this.#lattice.firstYaw + this.#yaw * this.#lattice.yawStep;
  }

  #turnTo(yaw: number): void {
    if (yaw === this.#yaw) return;
    this.#yaw = yaw;
    const [points, offsets, { cell, layer }] = [this.#points, this.#offsets, this.#pyramid];
    const [cos, sin] = [Math.cos(this.#angle) / cell, Math.sin(this.#angle) / cell];
    for (let at = 0; at < points.length; at += 3) {
      offsets[at] = Math.floor(cos * points[at] - sin * points[at + 1]) + PADDING;
      offsets[at + 1] = Math.floor(sin * points[at] + cos * points[at + 1]) + PADDING;
      offsets[at + 2] = Math.floor(points[at + 2] / layer) & (LANES - 1);
    }
  }

  /** The sensor's columns from `column` on, or else its heights, at which one point lies on the map, as bits. */
  #hits(bits: Int32Array, isHeights: boolean, column: number, row: number, at: number): number {
    const { words, rows } = this.#pyramid;
    const offsets = this.#offsets;
    const i = column + offsets[at];
    const j = row + offsets[at + 1];
    if (i < 0 || i >> 5 >= words - 1 || j < 0 || j >= rows) return 0;
    if (isHeights) {
      const word = bits[j * words * LANES + i];
      return (word >>> offsets[at + 2]) | (word << -offsets[at + 2]);
    }
    const first = j * words + (i >> 5);
    return (bits[first] >>> i) | ((bits[first + 1] << 1) << ~i);
  }

  /** Of the lanes `alive`, those with at most `misses`. Each lane has a counter, with one bit in each of b0 to b5. */
  #survivors(level: number, column: number, row: number, alive: number, misses: number): number {
    const isHeights = level === HEIGHTS;
    const bits = isHeights ? (this.#pyramid.heights as Int32Array) : this.#pyramid.levels[level];
    const length = this.#landmarkValues;
    // The counters start where one miss too many overflows them.
    const first = MOST_MISSES - misses;
    let b0 = (first << 31) >> 31;
    let b1 = (first << 30) >> 31;
    let b2 = (first << 29) >> 31;
    let b3 = (first << 28) >> 31;
    let b4 = (first << 27) >> 31;
    let b5 = (first << 26) >> 31;
    let at = 0;
    for (; at < length && alive !== 0; at += 3) {
      let carry = ~this.#hits(bits, isHeights, column, row, at);
      carry &= ~(b0 ^= carry);
      carry &= ~(b1 ^= carry);
      carry &= ~(b2 ^= carry);
      carry &= ~(b3 ^= carry);
      carry &= ~(b4 ^= carry);
      carry &= ~(b5 ^= carry);
      alive &= ~carry;
    }
    this.steps += at / 3;
    return alive;
  }

  #leavesAt(column: number, row: number, misses: number): Leaf[] {
    const { cell, layer, heights } = this.#pyramid;
    const leafAt = (height: number): Leaf => ({
      position: [column * cell, row * cell, height * layer],
      yaw: this.#angle,
    });
    if (!heights) return [leafAt(0)];
    const alive = this.#survivors(HEIGHTS, column, row, ~0, misses);
    if (alive === 0) return [];
    const votes = new Int32Array(LANES);
    for (let at = 0; at < this.#offsets.length; at += 3)
      for (let hits = this.#hits(heights, true, column, row, at); hits !== 0; hits &= hits - 1)
        votes[lowestBit(hits)]++;
    this.steps += 4 * this.#offsets.length;
    return peaksOf(votes, alive).map(leafAt);
  }
}

/** Walls leave a run of heights alive, among which the floor and the ceiling decide. Storeys give a peak each. */
function peaksOf(votes: Int32Array, alive: number): number[] {
  const votesAt = (k: number): number => votes[k & (LANES - 1)];
  const smooth = (k: number): number => votesAt(k - 1) + 2 * votesAt(k) + votesAt(k + 1);
  const open = [...votes.keys()].filter((k) => (alive >>> k) & 1);
  const least = NEAR_PEAK * Math.max(...open.map(smooth));
  const peaks = open.filter((k) => smooth(k) >= least && smooth(k) > smooth(k + 1) && smooth(k) >= smooth(k - 1));
  // The top of the parabola through three heights' votes.
  const topOf = (k: number): number =>
    k + (smooth(k + 1) - smooth(k - 1)) / (4 * smooth(k) - 2 * smooth(k - 1) - 2 * smooth(k + 1));
  return peaks.length > 0 ? peaks.map(topOf) : open.slice(0, 1);
}
