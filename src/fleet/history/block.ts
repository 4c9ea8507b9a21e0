// A session's history is a sequence of blocks. A block never changes once it is complete, and its name says what it
// covers, so that a list of names is the index. Its bytes are sealed with its path, and are:
//
//   the format's version, then items, each after a tag byte:
//     pose    t as float64, then as zigzag varints the changes of its date and its values from the pose before.
//             The tag holds its status and level, and whether the correlations follow
//     world   JSON: the frame of the poses that follow
//     mark    JSON: the next pose is not joined to the one before
//     event   the date as a varint, and JSON
//
// A block's first pose repeats the last of the block before, so that each block can be read alone.
export type { Block } from '../storage/formats.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const HISTORY_FORMAT = 1;

export const TAGS = { world: 1, mark: 2, event: 3, pose: 0x80 };
export const POSE_TAG = { status: 0x03, levelShift: 2, level: 0x07, hasFactor: 0x20 };

export interface BlockSummary {
  /** It orders a session's blocks: the date at which the block was begun, or one more than the key before. */
  key: number;
  /** The least and the largest date in it, in milliseconds since 1970. */
  since: number;
  until: number;
  /** The least and the largest stamp in it, rounded outwards. */
  from: number;
  to: number;
  poses: number;
  events: number;
  bytes: number;
}

const FIELDS = ['key', 'since', 'until', 'from', 'to', 'poses', 'events', 'bytes'] as const;
/** A stamp beyond this stands for any larger one. */
export const FARTHEST_STAMP = 2 ** 52;

/** Whole numbers in base 36, which are safe in a NATS subject. Names sort by key. */
export const nameOf = (summary: BlockSummary): string =>
  FIELDS.map((field) => summary[field].toString(36).padStart(field === 'key' ? 10 : 0, '0')).join('_');

/** A block's key in LMDB. Its checksum covers this path, so a damaged key cannot move the block to another session. */
export const pathOf = (session: string, name: string): string => `${session}/${name}`;

export type ListedBlock = BlockSummary & { name: string };

/** A damaged name gives NaN, with which the block overlaps nothing. */
export function summaryOf(name: string): ListedBlock {
  const parts = name.split('_');
  const field = (k: number): number => parseInt(parts[k], 36);
  return {
    name,
    key: field(0),
    since: field(1),
    until: field(2),
    from: field(3),
    to: field(4),
    poses: field(5),
    events: field(6),
    bytes: field(7),
  };
}

/** The part of a history that a query is about, with both ends included. Dates are milliseconds since 1970. */
export interface Range {
  from: number;
  to: number;
  since: number;
  until: number;
}

export const EVERYTHING: Range = { from: -Infinity, to: Infinity, since: -Infinity, until: Infinity };

export const overlaps = (block: BlockSummary, { from, to, since, until }: Range): boolean =>
  block.from <= Math.max(to, -FARTHEST_STAMP) &&
  block.to >= Math.min(from, FARTHEST_STAMP) &&
  block.since <= until &&
  block.until >= since;

export const includes = ({ from, to, since, until }: Range, t: number, date: number): boolean =>
  t >= from && t <= to && date >= since && date <= until;
