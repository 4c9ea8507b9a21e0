// The newest part of a session's history is stored with its checkpoint, in the same commit: the open block in the
// record, and the complete blocks that the history store has not confirmed in the checkpoint. A block goes to that store
// only after such a commit. So it is final by then, and neither a crash nor a robot's resending can double or lose a row.
import type { EstimatorEvent } from '../../protocol/messages.js';
import type { SessionRecord } from '../storage/formats.js';
import { type Block, type BlockSummary, HISTORY_FORMAT } from './block.js';
import type { Row } from './row.js';
import type { ThinnerState } from './thinner.js';

export type StoredRow = Omit<Row, 'values'> & { values: number[] };

/** What the writer of a history needs to go on. */
export interface WriterState {
  /** Of the open block, without its last row if that is the newest pose, which may yet be left out. */
  summary: BlockSummary;
  kept?: StoredRow;
  newest?: StoredRow;
  /** The events since the newest pose that may mark the next. */
  milestones: EstimatorEvent[];
  thinner: ThinnerState;
  /** The stamp of the last pause in the arrivals that was kept. */
  pausedAt?: number;
}

/** The tail as it stands in a session's record, which is JSON. */
export interface StoredTail {
  version: number;
  /** Blocks with a lower key belong to a deleted session of the same id. */
  firstKey: number;
  /** The names of the blocks in the checkpoint. */
  unstored: string[];
  /** Its bytes are in base64. */
  open: { name: string; bytes: string };
  writer: WriterState;
}

/** What a query needs besides the history store. */
export interface Tail {
  firstKey: number;
  /** The oldest first. */
  blocks: Block[];
}

/** A tail that a later release wrote is ignored. */
export const storedTailOf = (record?: SessionRecord): StoredTail | undefined =>
  record?.history?.version === HISTORY_FORMAT ? (record.history as StoredTail) : undefined;

export const openBlockOf = ({ open }: StoredTail): Block => ({
  name: open.name,
  bytes: Buffer.from(open.bytes, 'base64'),
});

/** How a worker begins a session's history. */
export interface HistoryInit {
  firstKey: number;
  tail?: StoredTail;
}
