import type { LinearSystem } from '../../math/kalman.js';
import type { Block } from './covariance.js';

/** A sparse Jacobian with respect to the error state, assembled block by block. */
export class Jacobian {
  readonly #rows: number;
  readonly #terms: { block: Block; values: number[] }[] = [];

  constructor(rows: number) {
    this.#rows = rows;
  }

  /** Adds `values`, one for each entry of the block, to a row. */
  add(row: number, block: Block, values: ArrayLike<number>): void {
    let term = this.#terms.find((other) => other.block.offset === block.offset && other.block.size === block.size);
    if (!term) this.#terms.push((term = { block, values: new Array<number>(this.#rows * block.size).fill(0) }));
    for (let j = 0; j < block.size; j++) term.values[row * block.size + j] += values[j];
  }

  toDense(): Pick<LinearSystem, 'columns' | 'H'> {
    const columns: number[] = [];
    const H: number[] = [];
    for (const { block } of this.#terms) for (let j = 0; j < block.size; j++) columns.push(block.offset + j);
    for (let row = 0; row < this.#rows; row++) {
      for (const { block, values } of this.#terms)
        for (let j = 0; j < block.size; j++) H.push(values[row * block.size + j]);
    }
    return { columns, H };
  }
}
