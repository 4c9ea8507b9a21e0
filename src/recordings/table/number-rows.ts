/** Numbers in a block. */
const BLOCK = 4096;

/** Rows of numbers in blocks. A list that grows to millions leaves its earlier copies behind, at twice its own size. */
export class NumberRows {
  readonly #width: number;
  readonly #rowsPerBlock: number;
  readonly #blocks: Float64Array[] = [];
  #length = 0;

  constructor(width: number) {
    this.#width = width;
    this.#rowsPerBlock = Math.ceil(BLOCK / width);
  }

  /** Adds a row of zeros, and returns its index. */
  add(): number {
    if (this.#length % this.#rowsPerBlock === 0) this.#blocks.push(new Float64Array(this.#rowsPerBlock * this.#width));
    return this.#length++;
  }

  get(row: number, column: number): number {
    return this.#blocks[Math.floor(row / this.#rowsPerBlock)][(row % this.#rowsPerBlock) * this.#width + column];
  }

  set(row: number, column: number, value: number): void {
    this.#blocks[Math.floor(row / this.#rowsPerBlock)][(row % this.#rowsPerBlock) * this.#width + column] = value;
  }

  row(row: number): number[] {
    const values: number[] = [];
    for (let column = 0; column < this.#width; column++) values.push(this.get(row, column));
    return values;
  }
}
