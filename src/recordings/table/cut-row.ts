// A logger that is stopped may leave its last number unfinished, and what is left of it is still a number.
import { isNumber } from './numbers.js';

/** The rows above that a last cell is compared with. */
export const COMPARED_ROWS = 50;
const FEWEST = 5;
/** One number in ten ends in a 0 that is not written. With fewer rows than this, a digit less proves nothing. */
const FEWEST_FOR_ONE_DIGIT = 30;

/** The length from the decimal mark on. */
const tailOf = (cell: string): number => /[.,].*/.exec(cell)?.[0].length ?? 0;
const digitsOf = (cell: string): number => cell.replace(/^\D/, '').length;

/** Whether the last cell of a file without a final line end is shorter than a cell of its column ever is. */
export function looksCut(cell: string, above: string[]): boolean {
  if (/^[-+]$|^[-+]?[\d.,]+e[-+]?$/i.test(cell)) return true;
  if (above.length < FEWEST) return false;
  if (!above.every(isNumber)) return !above.includes(cell) && above.some((other) => other.startsWith(cell));
  const lengthOf = above.some(tailOf) ? tailOf : digitsOf;
  const margin = above.length < FEWEST_FOR_ONE_DIGIT ? 1 : 0;
  return (cell === '' || isNumber(cell)) && above.every((other) => lengthOf(cell) + margin < lengthOf(other));
}
