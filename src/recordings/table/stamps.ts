// From the cells of a stamp column to seconds: ISO dates, and numbers in any unit.
import { median } from 'd3-array';
import { quote } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import { isNumber, plainNumber } from './numbers.js';

/** The shortest and the longest time between rows, in seconds. */
export type Periods = readonly [number, number];

/** Told of what was skipped or assumed. */
export type Warn = (warning: string) => void;

const DATE = /^(\d{4})[-/](\d\d)[-/](\d\d)[T _](\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$/i;

export const isStamp = (cell = ''): boolean => isNumber(cell) || DATE.test(cell);

/** Unix seconds, with every digit that a number holds. Undefined unless it is a valid date with its year first. */
export function parseDate(cell: string): { t: number; hasZone: boolean } | undefined {
  const match = DATE.exec(cell);
  if (!match) return undefined;
  const [, year, month, day, time, fraction = '0', zone = ''] = match;
  const utc = new Date(`${year}-${month}-${day}T${time}Z`);
  const [, sign = '+', hours = '00', minutes = '00'] = /([-+])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  const whole = utc.getTime() / 1000 - Number(`${sign}60`) * (60 * Number(hours) + Number(minutes));
  // Date takes 30 February for a day in March.
  if (utc.getUTCDate() !== Number(day)) return undefined;
  return { t: whole < 0 ? whole + Number(`0.${fraction}`) : Number(`${whole}.${fraction}`), hasZone: zone !== '' };
}

/** Each with the number of digits by which it is smaller than a second. */
const DIGITS: Record<string, number> = { s: 0, ms: 3, us: 6, ns: 9 };

/** Moving the decimal point in the text rounds once, so the result is that of the same stamp in seconds. */
export function inSeconds(cell: string, unit: string): number {
  const [mantissa, exponent = '0'] = plainNumber(cell).split(/e/i);
  return Number(`${mantissa}e${Number(exponent) - DIGITS[unit]}`);
}

/** Seconds: the years 1998 to 2103. */
const UNIX = { from: 9e8, to: 4.2e9 };
/** Seconds. A count from power-on may pass for a Unix time in a larger unit, but then has far longer steps. */
const LONGEST_UNIX_STEP = 1200;
/** Fewer stamps do not show a rate. */
const FEWEST = 10;
/** Steps are taken over this many stamps, since some come in bursts. */
const STRIDE = 20;

function typicalStep(sorted: Float64Array): number {
  const stride = Math.max(1, Math.min(STRIDE, sorted.length >> 2));
  return median(sorted.subarray(stride), (stamp, k) => (stamp - sorted[k]) / stride) ?? 0;
}

/**
 * The unit of stamps that state none: that in which they are Unix times, or else that in which they have one of `periods`.
 * Throws an InputError if several fit.
 */
export function guessUnit(file: string, stamps: ArrayLike<number>, periods?: Periods, warn?: Warn, fix = ''): string {
  const sorted = Float64Array.from(stamps)
    .sort()
    .filter((stamp, k, all) => stamp !== all[k - 1]);
  const [typical, step] = [sorted[sorted.length >> 1], typicalStep(sorted)];
  const unitsWith = (value: number, from: number, to: number): string[] =>
    Object.keys(DIGITS).filter((unit) => value / 10 ** DIGITS[unit] >= from && value / 10 ** DIGITS[unit] <= to);
  const unix = unitsWith(typical, UNIX.from, UNIX.to).at(0);
  if (unix && unitsWith(step, 0, periods ? 20 * periods[1] : LONGEST_UNIX_STEP).includes(unix)) return unix;
  if (!periods || sorted.length < FEWEST) return 's';
  const fitting = unitsWith(step, ...periods);
  const [unit = 's', other] = fitting;
  if (unit === 's' && (!other || !sorted.every(Number.isInteger))) return unit;
  const rates = fitting
    .map((each) => `${Number((10 ** DIGITS[each] / step).toPrecision(3))} Hz in ${each}`)
    .join(' or ');
  const problem = `has stamps without a unit, about ${Number(step.toPrecision(3))} apart, which is ${rates}`;
  if (other && unit !== 's') throw fileError(file, problem, fix);
  warn?.(`${file} ${problem}. They are read as ${unit}. ${fix}`);
  return unit;
}

/** How a spreadsheet shows, and then saves, a number of ten digits or more. */
const ROUNDED = /^\d([.,]\d{1,5})?e\+?(09|1\d)$/i;

const STATE_UNIT = 'State the unit in the header, as t [ms], or in the rig, as columns: {t: {unit: ms}}.';

/** One table's stamps. Their unit may only show once all are known. */
export class StampColumn {
  readonly #file: string;
  readonly #values: number[] = [];
  /** The cells of those that are numbers. */
  readonly #cells: string[] = [];
  #lacksZone = false;

  constructor(file: string) {
    this.#file = file;
  }

  /** `readNumber` reads the cell as a number, or throws. */
  add(cell: string, line: number, readNumber: () => number): void {
    const looksLikeDate = /\d[:/]\d|\d-\d+-\d/.test(cell);
    const date = looksLikeDate ? parseDate(cell) : undefined;
    if (looksLikeDate && !date) {
      const fix = 'Give seconds, or a date with its year first and its time to the second, as 2024-03-01T12:00:00.25Z.';
      throw fileError(this.#file, `has the stamp ${quote(cell)}`, fix, line);
    }
    this.#values.push(date ? date.t : readNumber());
    if (date) this.#lacksZone ||= !date.hasZone;
    else this.#cells.push(cell);
    if (this.#cells.length > 0 && this.#cells.length < this.#values.length)
      throw fileError(this.#file, 'has both dates and numbers as stamps', 'Keep to one of them.', line);
  }

  /** `unit` is the one that is stated, if any. */
  seconds(unit?: string, periods?: Periods, warn?: Warn): number[] {
    const [file, cells] = [this.#file, this.#cells];
    if (this.#lacksZone) warn?.(`${file} has dates without a time zone, which are read as UTC.`);
    if (cells.length === 0) return this.#values;
    if (cells.length >= FEWEST && ROUNDED.test(cells[0]) && new Set(cells).size < cells.length / 2)
      throw fileError(
        file,
        `has stamps such as ${quote(cells[0])}, which a spreadsheet has rounded`,
        'Give all their digits.',
      );
    const known = unit ?? guessUnit(file, this.#values, periods, warn, STATE_UNIT);
    return known === 's' ? this.#values : cells.map((cell) => inSeconds(cell, known));
  }
}
