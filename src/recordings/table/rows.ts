// Which rows of a table are read, and which are passed over.
import { fileError } from '../files.js';
import { forEachRow } from './cells.js';
import { COMPARED_ROWS, looksCut } from './cut-row.js';
import { allColumns, type Header, type Layout, seriesOf, widthOf } from './header.js';
import { isEmpty } from './numbers.js';
import type { Warn } from './stamps.js';
import { keyOf } from './units.js';

export interface RowOptions {
  /** With it, a last row that is cut short and rows that lack values are skipped. Without it, they are refused. */
  warn?: Warn;
  /** The places of other sensors' columns. Their rows may leave this sensor's cells empty. */
  shared?: number[];
  /** Only rows that have this in the column `sensor` are read. They may be shorter than the header. */
  label?: string;
}

/** Where sensors share all other rows, empty ones up to this share are gaps, and not the sign of a slower sensor. */
const MOST_GAPS = 0.1;

/** Empty cells at the end of a row or of the header do not count against it. */
function checkWidth(cells: string[], least: number, most: number, file: string, line: number): void {
  if (cells.length >= least && widthOf(cells) <= most) return;
  const fix =
    cells.length < least
      ? 'Complete the row or remove it; start a comment with #.'
      : 'Give one cell for each column; with decimal commas, separate cells by semicolons.';
  throw fileError(file, `has ${cells.length} ${cells.length > 1 ? 'cells' : 'cell'} for ${most} columns`, fix, line);
}

export const placesOf = ({ columns }: Header, names: readonly string[]): number[] =>
  names.flatMap((name) => columns.get(name)?.place ?? []);

/** Files that were joined end to end repeat their header. */
const repeatsHeader = ({ columns }: Header, cells: string[], stamp: number): boolean =>
  !/^\d/.test(cells[stamp]) &&
  [...columns.values()].every(({ cell, place }) => keyOf(cells[place] ?? '') === keyOf(cell));

/** Throws an InputError if more rows were skipped than `taken`. */
function tellSkipped(file: string, { columns }: Layout, lines: number[], taken: number, warn?: Warn): void {
  if (lines.length === 0) return;
  const count = `${lines.length} ${lines.length > 1 ? 'rows' : 'row'} without a value for each of ${columns.join(', ')}`;
  const first = lines.reduce((a, b) => Math.min(a, b));
  if (lines.length <= taken)
    return warn?.(`${file}: skipped ${count}, ${lines.length > 1 ? 'the first ' : ''}at line ${first}.`);
  const halves = " If gyro and accelerometer have rows of their own, set the IMU's accelTopic to this file too.";
  const fix = `Fill them in or remove them.${columns.includes('wx') && columns.includes('ax') ? halves : ''}`;
  throw fileError(file, `is the first of ${count}`, fix, first);
}

/** Calls `take` with each row that holds a reading. Returns whether some were other sensors'. */
export function forEachReading(
  file: string,
  lines: string[],
  header: Header,
  { warn, shared = [], label }: RowOptions,
  take: (cells: string[], line: number) => void,
): boolean {
  const { layout, columns, width, from, delimiter } = header;
  const [stamp, ...needed] = placesOf(header, layout.columns);
  const values = placesOf(header, [...allColumns(layout), ...(layout.texts ?? [])]).filter((place) => place !== stamp);
  const lastUsed = Math.max(stamp, ...values);
  const isEven = label === undefined && seriesOf(header)?.[1] !== Infinity;
  const [least, most] = isEven ? [width, width] : [lastUsed + 1, Infinity];
  const labelPlace = columns.get('sensor')?.place ?? -1;
  const labelKey = keyOf(label ?? '');
  const lastLine = warn ? lines.findLastIndex((line) => line.trim()) + 1 : 0;
  const onCut = (line: number): void => warn?.(`${file} line ${line} is cut short, and is skipped.`);
  const above: string[] = [];
  const [skipped, empty]: number[][] = [[], []];
  let [taken, alone, others] = [0, 0, 0];
  forEachRow({ file, lines, from, delimiter, onCut: warn && onCut }, (cells, line) => {
    if (repeatsHeader(header, cells, stamp)) return;
    const own = cells[labelPlace] ?? '';
    if (label !== undefined && own !== label && own !== '' && keyOf(own) !== labelKey) return void others++;
    const mayBeCut = line === lines.length && cells.length === lastUsed + 1 && warn !== undefined;
    if (
      (line === lastLine && cells.length < least) ||
      (mayBeCut && looksCut(cells[lastUsed], above.slice(-COMPARED_ROWS)))
    )
      return onCut(line);
    checkWidth(cells, least, Math.max(most, least), file, line);
    const lacks = (place: number): boolean => isEmpty(cells[place] ?? '');
    if (label !== undefined && own === '') return void (values.every(lacks) ? others++ : skipped.push(line));
    if (warn && (lacks(stamp) || needed.some(lacks))) {
      const isBlank = values.every(lacks);
      if (isBlank && label === undefined && !shared.every(lacks)) return void empty.push(line);
      // Values beside an empty stamp may be a row's second line, so they are refused.
      if (lacks(stamp) ? isBlank || cells[stamp] !== '' : !layout.gaps) return void skipped.push(line);
    }
    if (above.push(cells[lastUsed]) > 2 * COMPARED_ROWS) above.splice(0, COMPARED_ROWS);
    taken++;
    if (shared.every(lacks)) alone++;
    take(cells, line);
  });
  const isSparse = empty.length > (alone > 0 ? 0 : MOST_GAPS * taken);
  tellSkipped(file, layout, isSparse ? skipped : skipped.concat(empty), taken, warn);
  return isSparse || others > 0;
}
