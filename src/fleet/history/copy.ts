import { inSlices } from '../common/slices.js';
import type { Block } from './block.js';
import type { HistoryStore } from './store.js';

/** Gives a session's blocks in one store to another. Blocks that it has already are not written again. */
export async function copyHistory(
  id: string,
  from: HistoryStore,
  to: HistoryStore,
  { removeOthers = false },
): Promise<void> {
  const [names, found] = [new Set(await from.list(id)), new Set(await to.list(id))];
  if (removeOthers)
    await to.remove(
      id,
      [...found].filter((name) => !names.has(name)),
    );
  for await (const slice of inSlices([...names].filter((name) => !found.has(name)).sort())) {
    const blocks = await Promise.all(slice.map(async (name) => ({ name, bytes: await from.read(id, name) })));
    await to.write(
      id,
      blocks.filter((block): block is Block => block.bytes !== undefined),
    );
  }
}
