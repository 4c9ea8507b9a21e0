// The rows of a range, out of the blocks that overlap it.
import { includes, type Range } from './block.js';
import { BlockReader } from './block-reader.js';
import type { StoredMark } from './block-writer.js';
import { blankRow, copyRow, type Row, rowBetween } from './row.js';

const NOT_KEPT: StoredMark = {
  mark: 'gap',
  reason: 'imu_gap',
  message: 'The poses in between are outside the range, or are not kept.',
  metres: 0,
  radians: 0,
};

/** A row of the range. The object and its rows are reused for the next. */
export interface Step {
  row: Row;
  /** What parts it from the step before. The first has one too. */
  mark?: StoredMark;
  /** The stored rows on both sides of it, or the one before it and itself. They are the same if it stands alone. */
  before: Row;
  after: Row;
}

/** The first and the last share of the way from `a` to `b` that lie between `least` and `most`. */
function sharesWithin(a: number, b: number, least: number, most: number): [number, number] {
  if (a === b) return a >= least && a <= most ? [0, 1] : [1, 0];
  const [first, last] = [(least - a) / (b - a), (most - a) / (b - a)];
  return a < b ? [first, last] : [last, first];
}

/** The rows at which the line from `a` to `b` enters and leaves the range, other than those two. */
function crossingsOf(a: Row, b: Row, { from, to, since, until }: Range): Row[] {
  if (b.t < from || a.t > to || Math.max(a.date, b.date) < since || Math.min(a.date, b.date) > until) return [];
  const [byStamp, byDate] = [sharesWithin(a.t, b.t, from, to), sharesWithin(a.date, b.date, since, until)];
  const [first, last] = [Math.max(0, byStamp[0], byDate[0]), Math.min(1, byStamp[1], byDate[1])];
  if (first > last) return [];
  // Within a pause in the arrivals nothing arrived.
  const isPause = Math.abs(b.date - a.date) > 1000 * (b.t - a.t) + 200 && b.t - a.t <= 0.5;
  const stampOf = (share: number): number | undefined =>
    share === byStamp[0] ? from : share === byStamp[1] ? to : undefined;
  return [...new Set([first, last])]
    .filter((share) => share > 0 && share < 1 && (!isPause || stampOf(share) !== undefined))
    .map((share) => {
      const row = rowBetween(a, b, share);
      row.t = stampOf(share) ?? row.t;
      return row;
    });
}

/** Yields the rows in the range, with an interpolated one wherever the track crosses its ends. */
export function* walk(contents: Iterable<Uint8Array>, range: Range): Generator<Step> {
  const step: Step = { row: blankRow(), before: blankRow(), after: blankRow() };
  let last: Row | undefined;
  let mark: StoredMark | undefined = NOT_KEPT;
  const stepTo = (row: Row, before: Row, after: Row): Step => {
    step.row = row;
    step.before = before;
    step.after = after;
    step.mark = mark;
    mark = undefined;
    return step;
  };
  for (const content of contents) {
    const reader = new BlockReader(content);
    let wasInside = false;
    while (reader.next()) {
      const { row, before } = reader;
      const inside = includes(range, row.t, row.date);
      const isJoined = reader.count > 1 && !reader.mark;
      const isRepeat = reader.count === 1 && !reader.mark && row.t === last?.t && row.date === last.date;
      if (!isJoined && !isRepeat) mark = reader.mark ?? NOT_KEPT;
      if (isJoined && !(inside && wasInside))
        for (const crossing of crossingsOf(before, row, range)) yield stepTo(crossing, before, row);
      if (!inside) mark ??= NOT_KEPT;
      else if (!isRepeat) yield stepTo(row, isJoined ? before : row, row);
      wasInside = inside;
    }
    if (reader.count > 0) last = copyRow(reader.row, last ?? blankRow());
  }
}
