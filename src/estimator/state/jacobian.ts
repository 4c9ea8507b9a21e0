import type { LinearSystem } from '../../math/kalman.js';
import type { Block } from './covariance.js';

/** A sparse Jacobian with respect to the error state, assembled block by block. */
export class Jacobian {
  readonly #rows: number;
  readonly #terms: { block: Block; values: number[] }[] = [];

  constructor(rows: number) {
    this.#rows = rows;
  }

  /** The row-major derivatives by the block, to add to. */
  by(block: Block): number[] {
    for (const term of this.#terms)
      if (term.block.offset === block.offset && term.block.size === block.size) return term.values;
    // Filling with 0 would make V8 store integers, and copy the array at the first fraction.
    const values = new Array<number>(this.#rows * block.size).fill(-0);
    this.#terms.push({ block, values });
    return values;
  }

  /** Adds `values`, one for each entry of the block, to a row. */
  add(row: number, block: Block, values: ArrayLike<number>): void {
    const sums = this.by(block);
    for (let j = 0; j < block.size; j++) sums[row * block.size + j] += values[j];
  }

  toDense(): Pick<LinearSystem, 'columns' | 'H'> {
    const columns: number[] = [];
    for (const { block } of this.#terms) for (let j = 0; j < block.size; j++) columns.push(block.offset + j);
    const H = new Array<number>(this.#rows * columns.length).fill(-0);
    for (let row = 0, at = 0; row < this.#rows; row++) {
      for (const { block, values } of this.#terms)
        for (let j = 0; j < block.size; j++) H[at++] = values[row * block.size + j];
    }
    return { columns, H };
  }
}
