import { InputError } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import { allColumns, type Header, seriesOf } from './header.js';
import { freshRows } from './held-rows.js';
import { NumberRows } from './number-rows.js';
import { NumberReader } from './numbers.js';
import { forEachReading, type RowOptions } from './rows.js';
import { StampColumn } from './stamps.js';

const NO_SERIES = new Float32Array(0);

/** A row's stamp as one text, also where a date or nanoseconds have a column of their own. */
function stampReader({ layout, columns }: Header): (cells: string[]) => string {
  const [stamp, date, nanoseconds] = [layout.columns[0], 'date', 'nanoseconds'].map((name) => columns.get(name));
  const place = stamp?.place ?? 0;
  if (nanoseconds && nanoseconds.place !== place && (nanoseconds.isCertain || /sec(ond)?s?$/i.test(stamp?.cell ?? '')))
    return (cells) =>
      /^\d+$/.test(cells[place]) ? `${cells[place]}.${cells[nanoseconds.place].padStart(9, '0')}` : cells[place];
  if (date && date.place !== place)
    return (cells) => (/^\d\d:/.test(cells[place]) ? `${cells[date.place]} ${cells[place]}` : cells[place]);
  return (cells) => cells[place];
}

/** The numbers of a text table, in the order of their stamps and of the layout's columns, and in the packets' units. */
export class Table {
  /** Whether other sensors have rows of their own in it. */
  readonly isSparse: boolean;
  readonly #file: string;
  readonly #width: number;
  /** In the file's order. */
  readonly #values: NumberRows;
  readonly #texts: string[] = [];
  readonly #textWidth: number;
  readonly #lines: number[] = [];
  /** Of each row, if the layout has a series. */
  readonly #series: Float32Array[] = [];
  #order: Uint32Array;

  /** Throws an InputError that names the line. */
  constructor(file: string, lines: string[], header: Header, options: RowOptions = {}) {
    const { layout, columns } = header;
    const { texts = [], gaps = false } = layout;
    const [stampName, ...names] = allColumns(layout).filter(
      (name) => columns.has(name) || layout.extra?.includes(name),
    );
    const numeric = names.map((name) => (texts.includes(name) ? undefined : columns.get(name)));
    const textPlaces = texts.map((name) => columns.get(name)?.place ?? -1);
    const [numbers, stamps, stampOf] = [new NumberReader(file), new StampColumn(file), stampReader(header)];
    const stampPlace = columns.get(stampName)?.place ?? 0;
    const series = seriesOf(header);
    const seriesUnit = columns.get(layout.columns[layout.columns.length - 1])?.unit?.size ?? 1;
    this.#file = file;
    this.#width = 1 + names.length;
    this.#values = new NumberRows(this.#width);
    this.#textWidth = texts.length;
    this.isSparse = forEachReading(file, lines, header, options, (cells, line) => {
      const stamp = stampOf(cells);
      // A stamp that was put together has a decimal point, whatever the file has.
      const reader = stamp === cells[stampPlace] ? numbers : new NumberReader(file);
      stamps.add(stamp, line, () => reader.read(stamp, line, stampName, false));
      const row = this.#values.add();
      numeric.forEach((column, i) =>
        this.#values.set(
          row,
          1 + i,
          column ? numbers.read(cells[column.place], line, names[i], gaps) * (column.unit?.size ?? 1) : NaN,
        ),
      );
      for (const place of textPlaces) this.#texts.push(cells[place] ?? '');
      this.#lines.push(line);
      if (!series) return;
      const values = new Float32Array(Math.min(series[1], cells.length) - series[0]);
      for (let k = 0, place = series[0]; k < values.length; k++, place++)
        values[k] = seriesUnit * numbers.read(cells[place], line, header.headings[place]?.cell || `${place + 1}`, true);
      this.#series.push(values);
    });
    // A stamp under another name is the caller's to convert.
    const unit = stampName === 't' ? columns.get('t')?.unit?.name : 's';
    const seconds = stamps.seconds(unit, layout.periods, options.warn);
    seconds.forEach((t, row) => this.#values.set(row, 0, t));
    this.#order = new Uint32Array(seconds.length).map((_, row) => row).sort((a, b) => seconds[a] - seconds[b] || a - b);
  }

  get length(): number {
    return this.#order.length;
  }

  /** Keeps one row for each reading, if readings are repeated until the next. Returns the number of the others. */
  dropHeldRows(): number {
    const [order, width, values] = [this.#order, this.#width, this.#values];
    const repeats = (k: number): boolean => {
      for (let i = 1; i < width; i++)
        if (!Object.is(values.get(order[k], i), values.get(order[k - 1], i))) return false;
      return this.#series.at(order[k])?.join() === this.#series.at(order[k - 1])?.join();
    };
    const fresh = freshRows(
      Float64Array.from(order, (row) => values.get(row, 0)),
      repeats,
    );
    if (fresh) this.#order = Uint32Array.from(fresh, (k) => order[k]);
    return order.length - this.length;
  }

  /** Each row through `convert`, whose InputErrors gain the file and the line. */
  *map<T>(convert: (row: number[], texts: string[], line: number, series: Float32Array) => T): Generator<T> {
    for (const row of this.#order) yield this.#convert(row, convert);
  }

  /** Likewise, for the errors alone. */
  check(verify: (row: number[]) => void): void {
    for (const row of this.#order) this.#convert(row, verify);
  }

  #convert<T>(row: number, convert: (row: number[], texts: string[], line: number, series: Float32Array) => T): T {
    try {
      const texts = this.#texts.slice(row * this.#textWidth, (row + 1) * this.#textWidth);
      return convert(this.#values.row(row), texts, this.#lines[row], this.#series[row] ?? NO_SERIES);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw fileError(this.#file, `is not valid: ${error.path} ${error.problem}`, error.fix, this.#lines[row]);
    }
  }
}
