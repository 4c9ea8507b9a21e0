// Finds every position, height and yaw at which enough of a set of points lie on the map. A cell of the pyramid bounds
// all positions inside it, and the 32 bits of a word try 32 heights at once. It can stop after any step, and go on later.
import type { Vec3 } from '../math/vec3.js';
import { HEIGHTS, PADDING, type Pyramid, TOP_LEVEL } from './pyramid.js';

/** In the pyramid's cells and in radians; the bounds are inclusive. */
export interface Lattice {
  columns: [number, number];
  rows: [number, number];
  firstYaw: number;
  yawStep: number;
  yaws: number;
  /** A bit for each height that is tried. */
  heights: number;
}

export interface Cursor {
  /** The number of the next cell of the top level, counted through all yaws. */
  root: number;
  /** Cells still to test at the last root's yaw, in fours: level, column, row, and the heights that are left. */
  stack: number[];
}

export interface Leaf {
  /** From the map's corner. The height is that of the lowest of the layers that share a bit. */
  position: Vec3;
  yaw: number;
}

/** A count of misses has six bits. */
export const MOST_MISSES = 63;
const TOP_SIZE = 2 ** TOP_LEVEL;

const rootsAlong = ([least, most]: [number, number]): number => Math.max(Math.floor((most - least) / TOP_SIZE) + 1, 0);

export class BranchAndBound {
  /** The look-ups so far, which is the measure of work. */
  steps = 0;
  readonly #pyramid: Pyramid;
  readonly #points: Float32Array;
  readonly #lattice: Lattice;
  readonly #cursor: Cursor;
  /** Each point's offset in columns, rows and heights, at the yaw of this number. */
  readonly #offsets: Int32Array;
  #yaw = -1;

  constructor(pyramid: Pyramid, points: Float32Array, lattice: Lattice, cursor: Cursor) {
    this.#pyramid = pyramid;
    this.#points = points;
    this.#lattice = lattice;
    this.#cursor = cursor;
    this.#offsets = new Int32Array(points.length);
  }

  get #rootsPerYaw(): number {
    return rootsAlong(this.#lattice.columns) * rootsAlong(this.#lattice.rows);
  }

  get isDone(): boolean {
    return this.#cursor.stack.length === 0 && this.#cursor.root >= this.#rootsPerYaw * this.#lattice.yaws;
  }

  /** The next places at which at most `misses` points miss the map; none if the lattice or the steps run out first. */
  next(misses: number, mostSteps: number): Leaf[] {
    const cursor = this.#cursor;
    const { stack } = cursor;
    const { columns, rows, heights } = this.#lattice;
    const [across, perYaw] = [rootsAlong(columns), this.#rootsPerYaw];
    const roots = perYaw * this.#lattice.yaws;
    while (this.steps < mostSteps && (stack.length > 0 || cursor.root < roots)) {
      if (stack.length === 0) {
        const root = cursor.root++ % perYaw;
        stack.push(
          TOP_LEVEL,
          columns[0] + TOP_SIZE * (root % across),
          rows[0] + TOP_SIZE * Math.floor(root / across),
          heights,
        );
      }
      this.#turnTo(Math.floor((cursor.root - 1) / perYaw));
      const left = stack.pop() as number;
      const row = stack.pop() as number;
      const column = stack.pop() as number;
      const level = stack.pop() as number;
      const alive = this.#survivors(level, column, row, left, misses);
      if (alive === 0) continue;
      if (level === 0) return this.#leavesAt(column, row, alive);
      const half = 1 << (level - 1);
      for (let j = row; j <= row + half && j <= rows[1]; j += half)
        for (let i = column; i <= column + half && i <= columns[1]; i += half) stack.push(level - 1, i, j, alive);
    }
    return [];
  }

  get #angle(): number {
    return this.#lattice.firstYaw + this.#yaw * this.#lattice.yawStep;
  }

  #turnTo(yaw: number): void {
    if (yaw === this.#yaw) return;
    this.#yaw = yaw;
    const [points, offsets, { cell }] = [this.#points, this.#offsets, this.#pyramid];
    const [cos, sin] = [Math.cos(this.#angle) / cell, Math.sin(this.#angle) / cell];
    for (let at = 0; at < points.length; at += 3) {
      offsets[at] = Math.floor(cos * points[at] - sin * points[at + 1]) + PADDING;
      offsets[at + 1] = Math.floor(sin * points[at] + cos * points[at + 1]) + PADDING;
      offsets[at + 2] = Math.floor(points[at + 2] / cell) & (HEIGHTS - 1);
    }
  }

  /** The sensor's heights, as bits, at which a point lies on the map. */
  #hits(words: Uint32Array, column: number, row: number, at: number): number {
    const { width, height } = this.#pyramid;
    const offsets = this.#offsets;
    const i = column + offsets[at];
    const j = row + offsets[at + 1];
    const word = i >= 0 && i < width && j >= 0 && j < height ? words[j * width + i] | 0 : 0;
    return (word >>> offsets[at + 2]) | (word << -offsets[at + 2]);
  }

  /** Of the heights `alive`, those with at most `misses`. Each height has a counter, with one bit in each of b0 to b5. */
  #survivors(level: number, column: number, row: number, alive: number, misses: number): number {
    const words = this.#pyramid.levels[level];
    const { length } = this.#offsets;
    // The counters start where one miss too many overflows them.
    const first = MOST_MISSES - misses;
    let b0 = -(first & 1) | 0;
    let b1 = -((first >> 1) & 1) | 0;
    let b2 = -((first >> 2) & 1) | 0;
    let b3 = -((first >> 3) & 1) | 0;
    let b4 = -((first >> 4) & 1) | 0;
    let b5 = -((first >> 5) & 1) | 0;
    let at = 0;
    for (; at < length && alive !== 0; at += 3) {
      let carry = ~this.#hits(words, column, row, at);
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

  /** A tall wall leaves a run of heights alive, of which the best is enough. */
  #leavesAt(column: number, row: number, alive: number): Leaf[] {
    const { cell, levels } = this.#pyramid;
    const leafAt = (height: number): Leaf => ({
      position: [column * cell, row * cell, height * cell],
      yaw: this.#angle,
    });
    if (alive === 1) return [leafAt(0)];
    const counts = new Int32Array(HEIGHTS);
    for (let at = 0; at < this.#offsets.length; at += 3)
      for (let hits = this.#hits(levels[0], column, row, at) & alive; hits !== 0; hits &= hits - 1)
        counts[31 - Math.clz32(hits & -hits)]++;
    this.steps += this.#offsets.length;
    const isPeak = (k: number): boolean =>
      counts[k] > counts[(k + 1) % HEIGHTS] && counts[k] >= counts[(k + HEIGHTS - 1) % HEIGHTS];
    const peaks = [...counts.keys()].filter(isPeak);
    return (peaks.length > 0 ? peaks : [0]).map(leafAt);
  }
}
