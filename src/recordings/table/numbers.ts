import { quote } from '../../protocol/input-error.js';
import { fileError } from '../files.js';

const NUMBER = /^[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)(e[-+\u2212]?\d+)?$/i;
const NO_VALUE = /^(|[-+]?(nan|nan\(ind\)|inf|infinity)|na|n\/a|null)$/i;

export const isNumber = (cell: string): boolean => NUMBER.test(cell);

export const isEmpty = (cell: string): boolean => NO_VALUE.test(cell);

/** A number as JavaScript writes one. */
export const plainNumber = (cell: string): string => cell.replace(',', '.').replaceAll('\u2212', '-');

/** Reads one file's numbers. They have a decimal point or a decimal comma, since with both 1,234 would be a guess. */
export class NumberReader {
  readonly #file: string;
  #first?: { mark: string; cell: string; line: number };

  constructor(file: string) {
    this.#file = file;
  }

  /** NaN for a cell without a value, if it may be so. */
  read(cell: string, line: number, column: string, mayBeEmpty: boolean): number {
    if (mayBeEmpty && isEmpty(cell)) return NaN;
    const value = isNumber(cell) ? Number(plainNumber(cell)) : NaN;
    if (!Number.isFinite(value)) {
      const problem = `has ${cell ? quote(cell) : 'nothing'} in column ${column}`;
      throw fileError(
        this.#file,
        problem,
        'Give a number, without units or thousands separators, or remove the row.',
        line,
      );
    }
    const mark = cell.includes('.') ? '.' : cell.includes(',') ? ',' : undefined;
    if (!mark) return value;
    this.#first ??= { mark, cell, line };
    if (mark === this.#first.mark) return value;
    const problem = `has ${quote(cell)} in column ${column}, but line ${this.#first.line} has ${quote(this.#first.cell)}`;
    throw fileError(this.#file, problem, 'Use one decimal mark throughout, and no thousands separators.', line);
  }
}
