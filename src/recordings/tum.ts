// TUM trajectories: one pose a line, as t x y z qx qy qz qw.
import { checkQuaternion } from '../protocol/fields.js';
import type { StampedPose } from '../protocol/messages.js';
import { fileError, readLines, writeLines } from './files.js';
import { withoutComment } from './table/cells.js';
import { columnName, type Header, type Layout, splitPreamble } from './table/header.js';
import { isNumber } from './table/numbers.js';
import { Table } from './table/table.js';

const COLUMNS = ['t', 'x', 'y', 'z', 'qx', 'qy', 'qz', 'qw'];
const OTHER_NAMES: [RegExp, string][] = [
  [/^(time_?stamp|time|stamp)$/, 't'],
  [/^(?:t|p|pos|position)[_.]?([xyz])$/, '$1'],
  [/^(?:q|quat|orientation)[_.]?([xyzw])$/, 'q$1'],
];

/** A unit that changes nothing may follow the name. */
function nameOf(cell: string): string {
  const name = columnName(cell).replace(/_?[[(][sm]?[\])]$/, '');
  return OTHER_NAMES.reduce((known, [other, usual]) => known.replace(other, usual), name);
}

/** The format has no header, but where a line above the poses names all the columns, its order holds. */
function namedColumns(file: string, preamble: string[], width: number): string[] {
  const lines = [...splitPreamble(preamble)].map(({ index, cells }) => ({ index, names: cells.map(nameOf) }));
  const names = lines.findLast(({ names }) => COLUMNS.every((name) => names.includes(name)))?.names;
  if (names) {
    // Unless each cell of a row has a name, words around them, as in "# columns: t x y ... qw (metres)", are no columns.
    const known = [...new Set(names.filter((name) => COLUMNS.includes(name)))];
    return names.findLastIndex(Boolean) + 1 === width ? names : known;
  }
  // Read in the usual order, such poses would be wrong and yet valid.
  const other = lines.find(({ names }) => names.includes('qw') && names.indexOf('qw') < names.indexOf('qx'));
  if (!other) return COLUMNS;
  const missing = COLUMNS.filter((name) => !other.names.includes(name)).join(', ');
  const fix = `Name the columns ${COLUMNS.join(' ')}, in the order that the rows have.`;
  throw fileError(file, `puts qw first, but names no column ${missing}`, fix, other.index + 1);
}

/** The poses start at the first line that has more numbers than a title would. */
function findStart(file: string, lines: string[]): Header<Layout> {
  const uncommented = lines.map(withoutComment);
  const numbersIn = (cells: string[]): number => cells.filter(isNumber).length;
  const start = [...splitPreamble(uncommented)].filter(({ cells }) => numbersIn(cells) >= COLUMNS.length / 2);
  if (start.length === 0) throw fileError(file, 'holds no poses', `Give one a line, as ${COLUMNS.join(' ')}.`);
  const { index, delimiter, cells } = start
    .filter(({ index }) => index === start[0].index)
    .reduce((best, other) => (numbersIn(other.cells) > numbersIn(best.cells) ? other : best));
  return {
    layout: { columns: COLUMNS, nameOf },
    names: namedColumns(file, lines.slice(0, index), cells.findLastIndex(Boolean) + 1),
    delimiter: delimiter === '\t' ? ' ' : delimiter,
    from: index,
  };
}

function toPose([t, x, y, z, qx, qy, qz, qw]: number[]): StampedPose {
  checkQuaternion([qx, qy, qz, qw], 'the orientation', 'bad_packet');
  return { t, position: [x, y, z], orientation: [qx, qy, qz, qw] };
}

/** The file's poses in time order. Throws an InputError that names the line. */
export function readTum(file: string): StampedPose[] {
  const lines = readLines(file);
  return [...new Table(file, lines, findStart(file, lines)).map(toPose)];
}

/** Stamps keep every digit; the rest, unless asked to, is good to a micrometre and to nanoradians. */
function* tumLines(poses: Iterable<StampedPose>, everyDigit: boolean): Generator<string> {
  const texts = (values: readonly number[], digits: number): string[] =>
    values.map((value) => (everyDigit ? String(value) : value.toFixed(digits)));
  yield `# ${COLUMNS.join(' ')}`;
  for (const { t, position, orientation } of poses) {
    yield [t, ...texts(position, 6), ...texts(orientation, 9)].join(' ');
  }
}

export const writeTum = (file: string, poses: Iterable<StampedPose>, { everyDigit = false } = {}): void =>
  writeLines(file, tumLines(poses, everyDigit));
