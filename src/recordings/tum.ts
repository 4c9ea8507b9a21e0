// TUM trajectories: one pose a line, as t x y z qx qy qz qw.
import { checkQuaternion } from '../protocol/fields.js';
import type { StampedPose } from '../protocol/messages.js';
import { readLines, writeLines } from './files.js';
import { Table } from './table/table.js';
import { COLUMNS, findStart } from './tum-header.js';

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
