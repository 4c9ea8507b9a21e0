// TUM trajectories: one pose a line. Frames and marks are comments, which every reader of the format skips.
import type { StampedPose } from '../../protocol/messages.js';
import { COLUMNS } from '../tum-header.js';
import { describeMark, describeWorld, oneLine } from './text.js';
import { type ExportOptions, isMark, type TrackEntry } from './track.js';

export const TUM_HEADER = `# ${COLUMNS.join(' ')}`;

/** Stamps keep every digit; the rest, unless asked to, is good to a micrometre and to nanoradians. */
export function poseCells({ t, position, orientation }: StampedPose, everyDigit = false): string[] {
  const texts = (values: readonly number[], digits: number): string[] =>
    values.map((value) => (everyDigit ? String(value) : value.toFixed(digits)));
  return [String(t), ...texts(position, 6), ...texts(orientation, 9)];
}

/** The track's name is left out: above the poses, a user's text could pass for the names of the columns. */
export function* tumLines(entries: Iterable<TrackEntry>, { everyDigit }: ExportOptions): Generator<string> {
  yield TUM_HEADER;
  let isFirstOfPart = true;
  for (const entry of entries) {
    if (isMark(entry)) yield `# ${oneLine(describeMark(entry))}`;
    else {
      if (isFirstOfPart) yield `# ${describeWorld(entry)}`;
      yield poseCells(entry, everyDigit).join(' ');
    }
    isFirstOfPart = isMark(entry);
  }
}
