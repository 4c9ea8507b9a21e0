// TUM trajectories: one pose a line, as t x y z qx qy qz qw.
import { checkQuaternion } from '../protocol/fields.js';
import type { Pose } from '../protocol/messages.js';
import { fileError, readLines, writeLines } from './files.js';
import { withoutComment } from './table/cells.js';
import { columnName, type Header, type Layout, splitPreamble } from './table/header.js';
import { isNumber } from './table/numbers.js';
import { Table } from './table/table.js';

export type StampedPose = Pick<Pose, 't' | 'position' | 'orientation'>;

const COLUMNS = ['t', 'x', 'y', 'z', 'qx', 'qy', 'qz', 'qw'];
const OTHER_NAMES = new Map(Object.entries({ timestamp: 't', time: 't', tx: 'x', ty: 'y', tz: 'z' }));

/** The format has no header, but where a line above the poses names all the columns, its order holds. */
function namedColumns(preamble: string[]): string[] | undefined {
  const candidates = [...splitPreamble(preamble)].map(({ cells }) =>
    cells.map((cell) => OTHER_NAMES.get(columnName(cell)) ?? columnName(cell)),
  );
  const names = candidates.findLast((names) => COLUMNS.every((name) => names.includes(name)));
  // Words around them, as in "# columns: t x y ... qw (metres)", are no columns.
  return names && [...new Set(names.filter((name) => COLUMNS.includes(name)))];
}

/** The poses start at the first line that has more numbers than a title would. */
function findStart(file: string, lines: string[]): Header<Layout> {
  const uncommented = lines.map(withoutComment);
  const numbersIn = (cells: string[]): number => cells.filter(isNumber).length;
  const start = [...splitPreamble(uncommented)].filter(({ cells }) => numbersIn(cells) >= COLUMNS.length / 2);
  if (start.length === 0) throw fileError(file, 'holds no poses', `Give one a line, as ${COLUMNS.join(' ')}.`);
  const { index, delimiter } = start
    .filter(({ index }) => index === start[0].index)
    .reduce((best, other) => (numbersIn(other.cells) > numbersIn(best.cells) ? other : best));
  return {
    layout: { columns: COLUMNS },
    names: namedColumns(lines.slice(0, index)) ?? COLUMNS,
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

/** Stamps keep every digit; the rest is good to a micrometre and to nanoradians. */
function* tumLines(poses: Iterable<StampedPose>): Generator<string> {
  yield `# ${COLUMNS.join(' ')}`;
  for (const { t, position, orientation } of poses) {
    yield [t, ...position.map((value) => value.toFixed(6)), ...orientation.map((value) => value.toFixed(9))].join(' ');
  }
}

export const writeTum = (file: string, poses: Iterable<StampedPose>): void => writeLines(file, tumLines(poses));
