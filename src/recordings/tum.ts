// TUM trajectories: one pose a line, as t x y z qx qy qz qw.
import { checkQuaternion } from '../protocol/fields.js';
import type { StampedPose } from '../protocol/messages.js';
import { poseCells, TUM_HEADER } from './exports/tum.js';
import { readLines, writeLines } from './files.js';
import { Table } from './table/table.js';
import { findStart } from './tum-header.js';

function toPose([t, x, y, z, qx, qy, qz, qw]: number[]): StampedPose {
  checkQuaternion([qx, qy, qz, qw], 'the orientation', 'bad_packet');
  return { t, position: [x, y, z], orientation: [qx, qy, qz, qw] };
}

/** The file's poses in time order. Throws an InputError that names the line. */
export function readTum(file: string): StampedPose[] {
  const lines = readLines(file);
  return [...new Table(file, lines, findStart(file, lines)).map(toPose)];
}

function* linesOf(poses: Iterable<StampedPose>, everyDigit: boolean): Generator<string> {
  yield TUM_HEADER;
  for (const pose of poses) yield poseCells(pose, everyDigit).join(' ');
}

/** For poses that have no frame and no marks, such as a truth. `writeTrack` takes the others. */
export const writeTum = (file: string, poses: Iterable<StampedPose>, { everyDigit = false } = {}): void =>
  writeLines(file, linesOf(poses, everyDigit));
