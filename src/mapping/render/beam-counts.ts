import { CellTable } from './cell-table.js';

/** A tile has 2 ** SHIFT cells a side. */
const SHIFT = 5;
const SIDE = 1 << SHIFT;
const MASK = SIDE - 1;
/** The fields of a cell. `scan` is the last one that counted there. */
const FIELD = { hits: 0, passes: 1, scan: 2, size: 3 } as const;
const MOST = 0xffff;

/**
 * For each cell of a grid, how many scans had a return in it, and how many others a beam through it. Only tiles that a
 * beam has touched take memory. Coordinates are in cells.
 */
export class BeamCounts {
  readonly #table = new CellTable();
  readonly #tiles: Uint16Array[] = [];
  #scan = 0;

  /** A scan counts once in a cell, so give its hits before its passes. */
  nextScan(): void {
    this.#scan = (this.#scan % MOST) + 1;
  }

  /** Counts in each cell along a line, both ends included. */
  trace(field: 'hits' | 'passes', x0: number, y0: number, x1: number, y1: number): void {
    const offset = FIELD[field];
    const scan = this.#scan;
    let i = Math.floor(x0) | 0;
    let j = Math.floor(y0) | 0;
    const stepI = x1 > x0 ? 1 : -1;
    const stepJ = y1 > y0 ? 1 : -1;
    const width = Math.abs(x1 - x0);
    const height = Math.abs(y1 - y0);
    // It is negative while the line meets the next column before the next row.
    let lead = (stepI > 0 ? i + 1 - x0 : x0 - i) * height - (stepJ > 0 ? j + 1 - y0 : y0 - j) * width;
    let columns = Math.abs(Math.floor(x1) - i);
    let rows = Math.abs(Math.floor(y1) - j);
    let tileI = i >> SHIFT;
    let tileJ = j >> SHIFT;
    let tile = this.#tileAt(tileI, tileJ);
    for (;;) {
      if (i >> SHIFT !== tileI || j >> SHIFT !== tileJ) tile = this.#tileAt((tileI = i >> SHIFT), (tileJ = j >> SHIFT));
      const at = FIELD.size * (((j & MASK) << SHIFT) | (i & MASK));
      if (tile[at + FIELD.scan] !== scan) {
        tile[at + FIELD.scan] = scan;
        if (tile[at + offset] < MOST) tile[at + offset]++;
      }
      if (columns > 0 && (lead < 0 || rows === 0)) {
        i += stepI;
        lead += height;
        columns--;
      } else if (rows > 0) {
        j += stepJ;
        lead -= width;
        rows--;
      } else return;
    }
  }

  hitsAt(i: number, j: number): number {
    const tile = this.#table.find(i >> SHIFT, j >> SHIFT, 0);
    return tile < 0 ? 0 : this.#tiles[tile][FIELD.size * (((j & MASK) << SHIFT) | (i & MASK)) + FIELD.hits];
  }

  /** Visits the cells that have a count. */
  forEach(visit: (i: number, j: number, hits: number, passes: number) => void): void {
    this.#tiles.forEach((tile, n) => {
      const [left, bottom] = [0, 1].map((axis) => this.#table.indexOf(n, axis) << SHIFT);
      for (let cell = 0, at = 0; at < tile.length; cell++, at += FIELD.size)
        if (tile[at + FIELD.scan] !== 0)
          visit(left + (cell & MASK), bottom + (cell >> SHIFT), tile[at + FIELD.hits], tile[at + FIELD.passes]);
    });
  }

  #tileAt(i: number, j: number): Uint16Array {
    return (this.#tiles[this.#table.add(i, j, 0)] ??= new Uint16Array(FIELD.size * SIDE * SIDE));
  }
}
