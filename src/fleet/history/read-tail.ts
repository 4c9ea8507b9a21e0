import type { CheckpointStore } from '../storage/checkpoint-store.js';
import { decodeCheckpoint } from '../storage/formats.js';
import type { Block } from './block.js';
import type { HistoryStore } from './store.js';
import { openBlockOf, type StoredTail, type Tail } from './tail.js';

type Checkpoints = Pick<CheckpointStore, 'checkpoint'>;

async function blocksOfCheckpoint(id: string, checkpoints: Checkpoints): Promise<Block[]> {
  const bytes = await checkpoints.checkpoint(id);
  try {
    return (bytes && decodeCheckpoint(id, bytes).blocks) ?? [];
  } catch {
    // The session reports that damage when it is next activated.
    return [];
  }
}

/** The tail of an idle session. Its checkpoint, which may be large, is read only for a block that the store lacks. */
export async function readTail(
  id: string,
  tail: StoredTail | undefined,
  checkpoints: Checkpoints,
  store?: HistoryStore,
): Promise<Tail> {
  if (!tail) return { firstKey: 0, blocks: [] };
  const last = tail.unstored.at(-1);
  const isStored = last === undefined || (await store?.read(id, last).catch(() => undefined)) !== undefined;
  // Another node may have written a later checkpoint since the record was read.
  const names = new Set(tail.unstored);
  const unstored = isStored ? [] : (await blocksOfCheckpoint(id, checkpoints)).filter(({ name }) => names.has(name));
  return { firstKey: tail.firstKey, blocks: [...unstored, openBlockOf(tail)] };
}
