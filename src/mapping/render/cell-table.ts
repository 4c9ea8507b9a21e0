/** Numbers the cells of a lattice in the order in which they are added. Its memory follows their count, not their extent. */
export class CellTable {
  count = 0;
  /** Three indices for each cell. */
  #cells = new Int32Array(3 * 512);
  /** Open addressing: a cell's number + 1, or 0. */
  #slots = new Int32Array(1024);

  /** The cell's number, or -1. */
  find(i: number, j: number, k: number): number {
    return this.#slots[this.#slotOf(i, j, k)] - 1;
  }

  /** The cell's number, which is new if the cell is. */
  add(i: number, j: number, k: number): number {
    const slot = this.#slotOf(i, j, k);
    if (this.#slots[slot] !== 0) return this.#slots[slot] - 1;
    const at = 3 * this.count;
    this.#cells[at] = i;
    this.#cells[at + 1] = j;
    this.#cells[at + 2] = k;
    this.#slots[slot] = ++this.count;
    if (2 * this.count === this.#slots.length) this.#grow();
    return this.count - 1;
  }

  indexOf(cell: number, axis: number): number {
    return this.#cells[3 * cell + axis];
  }

  #slotOf(i: number, j: number, k: number): number {
    const cells = this.#cells;
    const slots = this.#slots;
    const mask = slots.length - 1;
    const mixed = Math.imul(Math.imul(i, 0x9e3779b1) + Math.imul(j, 0x85ebca77) + k, 0xc2b2ae3d);
    for (let slot = (mixed ^ (mixed >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const at = 3 * (slots[slot] - 1);
      if (at < 0 || (cells[at] === i && cells[at + 1] === j && cells[at + 2] === k)) return slot;
    }
  }

  #grow(): void {
    const cells = new Int32Array(2 * this.#cells.length);
    cells.set(this.#cells);
    this.#cells = cells;
    this.#slots = new Int32Array(2 * this.#slots.length);
    for (let cell = 0; cell < this.count; cell++)
      this.#slots[this.#slotOf(cells[3 * cell], cells[3 * cell + 1], cells[3 * cell + 2])] = cell + 1;
  }
}
