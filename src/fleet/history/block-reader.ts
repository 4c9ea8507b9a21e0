import type { EstimatorEvent } from '../../protocol/messages.js';
import { unseal } from '../storage/checksum.js';
import { type Block, HISTORY_FORMAT, pathOf, POSE_TAG, TAGS } from './block.js';
import type { StoredMark } from './block-writer.js';
import { AT, blankRow, type Row, type RowWorld } from './row.js';

export interface DatedEvent {
  event: EstimatorEvent;
  date: number;
}

/** The block without its checksum, unless it is damaged or of a later release. */
export function contentOf(session: string, { name, bytes }: Block): Uint8Array | undefined {
  const content = unseal(bytes, pathOf(session, name));
  return content?.[0] === HISTORY_FORMAT ? content : undefined;
}

/** Steps through the poses of a block's content. It makes no object for a pose, since a day has hundreds of thousands. */
export class BlockReader {
  /** The present pose, and the one before it in the block. Each step reuses them. */
  row: Row = blankRow();
  before: Row = blankRow();
  /** The mark between the two. */
  mark: StoredMark | undefined;
  /** The poses so far. */
  count = 0;
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #events: DatedEvent[] | undefined;
  #at = 1;

  /** @param events collects the events that `next` passes over */
  constructor({ buffer, byteOffset, length }: Uint8Array, events?: DatedEvent[]) {
    this.#bytes = Buffer.from(buffer, byteOffset, length);
    this.#view = new DataView(buffer, byteOffset, length);
    this.#events = events;
  }

  /** Returns false at the end. */
  next(): boolean {
    let { world } = this.row;
    this.mark = undefined;
    while (this.#at < this.#bytes.length) {
      const tag = this.#bytes[this.#at++];
      if (tag & TAGS.pose) {
        this.#readRow(tag, world);
        return true;
      }
      const date = tag === TAGS.event ? this.#readVarint() : 0;
      const length = this.#readVarint();
      this.#at += length;
      if (tag === TAGS.event && !this.#events) continue;
      const value: unknown = JSON.parse(this.#bytes.toString('utf8', this.#at - length, this.#at));
      if (tag === TAGS.world) world = value as RowWorld;
      else if (tag === TAGS.mark) this.mark = value as StoredMark;
      else this.#events?.push({ event: value as EstimatorEvent, date });
    }
    return false;
  }

  #readRow(tag: number, world: RowWorld): void {
    const { before: row, row: before } = this;
    this.row = row;
    this.before = before;
    row.world = world;
    row.status = tag & POSE_TAG.status;
    row.level = (tag >> POSE_TAG.levelShift) & POSE_TAG.level;
    row.t = this.#view.getFloat64(this.#at, true);
    this.#at += 8;
    row.date = before.date + this.#readVarint();
    const count = tag & POSE_TAG.hasFactor ? AT.end : AT.factor;
    const { values } = row;
    const base = before.values;
    const bytes = this.#bytes;
    let at = this.#at;
    for (let i = 0; i < count; i++) {
      // Nearly every change takes one or two bytes, and those are read in place.
      let zigzag = bytes[at++];
      if (zigzag >= 0x80) zigzag = (zigzag & 0x7f) | (bytes[at++] << 7);
      if (zigzag < 0x4000) values[i] = base[i] + ((zigzag >> 1) ^ -(zigzag & 1));
      else {
        this.#at = at - 2;
        values[i] = base[i] + this.#readVarint();
        at = this.#at;
      }
    }
    this.#at = at;
    for (let i = count; i < AT.end; i++) values[i] = base[i];
    this.count++;
  }

  #readVarint(): number {
    const bytes = this.#bytes;
    let at = this.#at;
    let byte = bytes[at++];
    const isNegative = byte & 1;
    let size = (byte & 0x7f) >> 1;
    for (let weight = 0x40; byte & 0x80; weight *= 0x80) size += ((byte = bytes[at++]) & 0x7f) * weight;
    this.#at = at;
    return isNegative ? -size - 1 : size;
  }
}

export function eventsIn(content: Uint8Array): DatedEvent[] {
  const events: DatedEvent[] = [];
  for (const reader = new BlockReader(content, events); reader.next(););
  return events;
}
