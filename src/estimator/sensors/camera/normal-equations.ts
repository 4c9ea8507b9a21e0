// An update has thousands of residuals. They are summed into small normal equations for each view, and those are chained
// to the state once a view; no tall Jacobian is ever formed.
import type { LinearSystem } from '../../../math/kalman.js';
import { informationRows } from '../../../math/square-root.js';
import { arena, bytes, trackKernels } from '../../../math/track-kernels.js';
import type { Block } from '../../state/covariance.js';
import type { Viewpoint } from './viewpoint.js';

/** Normal equations over those poses and calibrations that some view depends on. */
export class NormalEquations {
  /** The entry of the error state that each column stands for. It grows with the views. */
  readonly columns: number[] = [];
  readonly #columnByOffset = new Map<number, number>();
  readonly #eliminated: Float64Array[] = [];

  /** The length of a row [H r]. */
  get width(): number {
    return this.columns.length + 1;
  }

  /** The first of the block's columns, which are added if they are new. */
  columnOf({ offset, size }: Block): number {
    const known = this.#columnByOffset.get(offset);
    if (known !== undefined) return known;
    this.#columnByOffset.set(offset, this.columns.length);
    for (let j = 0; j < size; j++) this.columns.push(offset + j);
    return this.columns.length - size;
  }

  /** Takes out what whitened rows [Y y] explain: the Schur complement of a landmark. */
  eliminate(rows: Float64Array): void {
    this.#eliminated.push(rows);
  }

  /** Rows [H r] of unit noise that hold the information of the views' sums, less what was eliminated. */
  rows(views: readonly Viewpoint[]): Float64Array {
    return informationRows(this.#sumOver(views), this.columns.length, this.#eliminated);
  }

  /** The information matrix and vector, as rows [Λ η] in the arena. */
  #sumOver(views: readonly Viewpoint[]): Float64Array {
    const { width } = this;
    const k = width - 1;
    const [half, gradient] = [arena.allocate(width * width), arena.allocate(width)];
    for (const { record } of views) trackKernels.addView(bytes(record), bytes(half), bytes(gradient), width);
    const sums = arena.numbers.subarray(half, half + k * width);
    for (let i = 0; i < k; i++) {
      for (let j = i; j < k; j++) sums[j * width + i] = sums[i * width + j] += sums[j * width + i];
      sums[i * width + k] = arena.numbers[gradient + i];
    }
    return sums;
  }
}

/** Rows [H r] over some shared columns, and perhaps their derivative by a few entries of the state that are theirs alone. */
export interface RowGroup {
  rows: Float64Array;
  own?: { offset: number; size: number; values: ArrayLike<number> };
}

/** Stacks groups of rows into one linear system of unit noise. */
export function stackRows(shared: readonly number[], groups: RowGroup[]): LinearSystem {
  const width = shared.length + 1;
  const columns = [...shared];
  let m = 0;
  for (const { rows, own } of groups) {
    m += rows.length / width;
    if (own) for (let j = 0; j < own.size; j++) columns.push(own.offset + j);
  }
  const [H, residual] = [new Float64Array(m * columns.length), new Float64Array(m)];
  let [row, ownColumn] = [0, shared.length];
  for (const { rows, own } of groups) {
    for (let i = 0; i < rows.length / width; i++, row++) {
      H.set(rows.subarray(i * width, (i + 1) * width - 1), row * columns.length);
      residual[row] = rows[(i + 1) * width - 1];
      if (own)
        for (let j = 0; j < own.size; j++) H[row * columns.length + ownColumn + j] = own.values[i * own.size + j];
    }
    ownColumn += own?.size ?? 0;
  }
  return { columns, H, residual };
}
