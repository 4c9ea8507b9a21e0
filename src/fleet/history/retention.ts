// Keeps the history store within its age and its size.
import { summaryOf } from './block.js';
import type { HistoryStore } from './store.js';

export interface Bounds {
  /** Blocks that end before this date are removed. */
  since: number;
  bytes: number;
}

export interface Sweep {
  /** The size of the blocks that remain. */
  bytes: number;
  /** The blocks that were removed for their age, and for room. */
  expired: number;
  evicted: number;
}

/** The most that one session may keep so that all fit: the largest give way first, and a small one loses nothing. */
export function fairShare(sizes: number[], total: number): number {
  let [room, left] = [total, sizes.length];
  for (const size of [...sizes].sort((a, b) => a - b)) {
    if (size * left > room) return room / left;
    [room, left] = [room - size, left - 1];
  }
  return Infinity;
}

/** Removes a session's oldest blocks, until the rest are within the bounds. */
async function trim(store: HistoryStore, id: string, bounds: Bounds): Promise<{ bytes: number; removed: number }> {
  const removed: string[] = [];
  let [bytes, isFull] = [0, false];
  for (const block of (await store.list(id)).sort().reverse().map(summaryOf)) {
    isFull ||= bytes + block.bytes > bounds.bytes;
    // The comparisons also fail for a damaged name.
    if (!isFull && block.until >= bounds.since && block.bytes > 0) bytes += block.bytes;
    else removed.push(block.name);
  }
  if (removed.length > 0) await store.remove(id, removed.reverse());
  return { bytes, removed: removed.length };
}

export async function sweep(store: HistoryStore, bounds: Bounds): Promise<Sweep> {
  const result = { bytes: 0, expired: 0, evicted: 0 };
  const sizes = new Map<string, number>();
  for (const id of await store.sessions()) {
    const { bytes, removed } = await trim(store, id, { ...bounds, bytes: Infinity });
    sizes.set(id, bytes);
    result.expired += removed;
  }
  const share = fairShare([...sizes.values()], bounds.bytes);
  for (const [id, size] of sizes) {
    const { bytes, removed } =
      size > share ? await trim(store, id, { ...bounds, bytes: share }) : { bytes: size, removed: 0 };
    result.bytes += bytes;
    result.evicted += removed;
  }
  return result;
}
