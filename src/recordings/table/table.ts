import { InputError } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import { forEachRow } from './cells.js';
import { columnName, type Header, type Layout } from './header.js';
import { NumberReader } from './numbers.js';

/** The numbers of a text table, in the order of their stamps and of the layout's columns. */
export class Table {
  readonly #file: string;
  readonly #width: number;
  /** Row after row, in the file's order: flat, since a long recording has millions. */
  readonly #values: number[] = [];
  readonly #lines: number[] = [];
  readonly #order: Uint32Array;

  /** Throws an InputError that names the line. */
  constructor(file: string, lines: string[], { layout, names, from, delimiter }: Header<Layout>) {
    const columns = [...layout.columns, ...(layout.optional ?? [])].filter((name) => names.includes(name));
    const places = columns.map((name) => names.indexOf(name));
    const numbers = new NumberReader(file);
    this.#file = file;
    this.#width = columns.length;
    forEachRow({ file, lines, from, delimiter }, (cells, line) => {
      // Files that were joined end to end repeat their header.
      if (places.every((place, i) => columnName(cells[place] ?? '') === columns[i])) return;
      checkWidth(cells, names, file, line);
      columns.forEach((name, i) =>
        this.#values.push(numbers.read(cells[places[i]], line, name, i > 0 && !!layout.gaps)),
      );
      this.#lines.push(line);
    });
    const stamp = (row: number): number => this.#values[row * this.#width];
    this.#order = Uint32Array.from(this.#lines.keys()).sort((a, b) => stamp(a) - stamp(b) || a - b);
  }

  get length(): number {
    return this.#order.length;
  }

  /** Each row through `convert`, whose InputErrors gain the file and the line. */
  *map<T>(convert: (row: number[]) => T): Generator<T> {
    for (const row of this.#order) yield this.#convert(row, convert);
  }

  #convert<T>(row: number, convert: (row: number[]) => T): T {
    try {
      return convert(this.#values.slice(row * this.#width, (row + 1) * this.#width));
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
