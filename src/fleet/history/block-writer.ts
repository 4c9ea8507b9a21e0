import type { EstimatorEvent } from '../../protocol/messages.js';
import type { Mark } from '../../recordings/exports/track.js';
import { CHECKSUM_BYTES, seal } from '../storage/checksum.js';
import {
  type Block,
  type BlockSummary,
  FARTHEST_STAMP,
  HISTORY_FORMAT,
  nameOf,
  pathOf,
  POSE_TAG,
  TAGS,
} from './block.js';
import { AT, blankRow, type Row } from './row.js';

/** What is stored of a mark. The rest follows from the rows beside it. */
export type StoredMark = Pick<Mark, 'mark' | 'reason' | 'message' | 'metres' | 'radians'>;

const BLANK = blankRow();
const LARGEST_POSE_BYTES = 9 + 8 * (AT.end + 1);

/** The block that is being written. */
export class BlockWriter {
  /** Its `bytes` are those written so far. */
  readonly summary: BlockSummary;
  #bytes: Buffer;

  /** @param bytes the content so far, if a restored session continues its open block */
  constructor(summary: BlockSummary, bytes: Uint8Array = Uint8Array.of(HISTORY_FORMAT)) {
    this.summary = { ...summary };
    this.#bytes = Buffer.from(bytes);
  }

  static begin(key: number): BlockWriter {
    const [from, since] = [FARTHEST_STAMP, FARTHEST_STAMP];
    return new BlockWriter({ key, since, until: -since, from, to: -from, poses: 0, events: 0, bytes: 1 });
  }

  /** Returns the bytes that the row takes after `before`, the session's row before it. */
  addRow(row: Row, before?: Row, mark?: StoredMark): number {
    if (before && !mark && this.summary.poses === 0) this.#writeRow(before, BLANK);
    if (mark) this.#writeJson(TAGS.mark, mark);
    const start = this.summary.bytes;
    this.#writeRow(row, before && this.summary.poses > 0 ? before : BLANK);
    return this.summary.bytes - start;
  }

  addEvent(event: EstimatorEvent, date: number): void {
    this.#writeJson(TAGS.event, event, date);
    this.#cover(event.t, date);
    this.summary.events++;
  }

  /** A sealed copy of the block, with `row` appended to the copy alone. */
  snapshot(session: string, row?: Row, before?: Row): Block {
    const written = { ...this.summary };
    if (row) this.addRow(row, before);
    const name = nameOf({ ...this.summary, bytes: this.summary.bytes + CHECKSUM_BYTES });
    const bytes = seal(this.#bytes.subarray(0, this.summary.bytes), pathOf(session, name));
    Object.assign(this.summary, written);
    return { name, bytes };
  }

  #writeRow(row: Row, base: Row): void {
    if (base === BLANK || (row.world !== base.world && JSON.stringify(row.world) !== JSON.stringify(base.world)))
      this.#writeJson(TAGS.world, row.world);
    let count: number = AT.factor;
    for (let i = AT.factor; i < AT.end; i++) if (row.values[i] !== base.values[i]) count = AT.end;
    const flags = row.status | (row.level << POSE_TAG.levelShift) | (count === AT.end ? POSE_TAG.hasFactor : 0);
    this.#begin(TAGS.pose | flags, LARGEST_POSE_BYTES);
    this.summary.bytes = this.#bytes.writeDoubleLE(row.t, this.summary.bytes);
    this.#writeVarint(row.date - base.date);
    for (let i = 0; i < count; i++) this.#writeVarint(row.values[i] - base.values[i]);
    this.#cover(row.t, row.date);
    this.summary.poses++;
  }

  #writeJson(tag: number, value: object, date?: number): void {
    const text = JSON.stringify(value);
    const length = Buffer.byteLength(text);
    this.#begin(tag, 17 + length);
    if (date !== undefined) this.#writeVarint(date);
    this.#writeVarint(length);
    this.summary.bytes += this.#bytes.write(text, this.summary.bytes);
  }

  #begin(tag: number, room: number): void {
    const need = this.summary.bytes + room;
    if (need > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * need);
    this.#bytes[this.summary.bytes++] = tag;
  }

  #writeVarint(value: number): void {
    const bytes = this.#bytes;
    let at = this.summary.bytes;
    let rest = value < 0 ? -2 * value - 1 : 2 * value;
    // A bitwise operator takes the lowest bits of any whole number.
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes[at++] = 0x80 | (rest & 0x7f);
    bytes[at] = rest;
    this.summary.bytes = at + 1;
  }

  #cover(t: number, date: number): void {
    const { summary } = this;
    summary.from = Math.max(Math.min(summary.from, Math.floor(t)), -FARTHEST_STAMP);
    summary.to = Math.min(Math.max(summary.to, Math.ceil(t)), FARTHEST_STAMP);
    summary.since = Math.min(summary.since, date);
    summary.until = Math.max(summary.until, date);
  }
}
