import { InputError } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import { forEachRow } from './cells.js';
import { allColumns, columnName, type Header, type Layout } from './header.js';
import { NumberReader } from './numbers.js';

/** The numbers of a text table, in the order of their stamps and of the layout's columns. */
export class Table {
  readonly #file: string;
  readonly #width: number;
  /** Row after row, in the file's order: flat, since a long recording has millions. */
  readonly #values: number[] = [];
  readonly #texts: string[] = [];
  readonly #textWidth: number;
  readonly #lines: number[] = [];
  readonly #order: Uint32Array;

  /** Throws an InputError that names the line. */
  constructor(file: string, lines: string[], { layout, names, from, delimiter }: Header<Layout>) {
    const columns = allColumns(layout).filter((name) => names.includes(name) || layout.extra?.includes(name));
    const places = columns.map((name) => names.indexOf(name));
    const { texts = [], nameOf = columnName, gaps = false } = layout;
    const isNumeric = columns.map((name, i) => i === 0 || (places[i] >= 0 && !texts.includes(name)));
    const numbers = new NumberReader(file);
    this.#file = file;
    this.#width = columns.length;
    this.#textWidth = texts.length;
    forEachRow({ file, lines, from, delimiter }, (cells, line) => {
      // Files that were joined end to end repeat their header.
      if (places.every((place, i) => place < 0 || nameOf(cells[place] ?? '') === columns[i])) return;
      checkWidth(cells, names, file, line);
      columns.forEach((name, i) =>
        this.#values.push(isNumeric[i] ? numbers.read(cells[places[i]], line, name, i > 0 && gaps) : NaN),
      );
      for (const name of texts) this.#texts.push(cells[names.indexOf(name)]);
      this.#lines.push(line);
    });
    const stamp = (row: number): number => this.#values[row * this.#width];
    this.#order = Uint32Array.from(this.#lines.keys()).sort((a, b) => stamp(a) - stamp(b) || a - b);
  }

  get length(): number {
    return this.#order.length;
  }

  /** Each row through `convert`, whose InputErrors gain the file and the line. */
  *map<T>(convert: (row: number[], texts: string[]) => T): Generator<T> {
    for (const row of this.#order) yield this.#convert(row, convert);
  }

  /** Likewise, for the errors alone. */
  check(verify: (row: number[]) => void): void {
    for (const row of this.#order) this.#convert(row, verify);
  }

  #convert<T>(row: number, convert: (row: number[], texts: string[]) => T): T {
    try {
      const texts = this.#texts.slice(row * this.#textWidth, (row + 1) * this.#textWidth);
      return convert(this.#values.slice(row * this.#width, (row + 1) * this.#width), texts);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw fileError(this.#file, `is not valid: ${error.path} ${error.problem}`, error.fix, this.#lines[row]);
    }
  }
}

/** Empty cells at the end of a row or of the header do not count against it. */
function checkWidth(cells: string[], names: string[], file: string, line: number): void {
  const width = names.findLastIndex(Boolean) + 1;
  if (cells.length >= width && cells.findLastIndex(Boolean) < width) return;
  const fix =
    cells.length < width
      ? 'Complete the row or remove it; start a comment with #.'
      : 'Give one cell for each column; with decimal commas, separate cells by semicolons.';
  throw fileError(file, `has ${cells.length} ${cells.length > 1 ? 'cells' : 'cell'} for ${width} columns`, fix, line);
}
