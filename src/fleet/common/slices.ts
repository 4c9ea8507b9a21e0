import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE = 200;

/** Yields a long list in slices, so that the event loop can handle the robots' frames between them. */
export async function* inSlices<Item>(items: readonly Item[]): AsyncGenerator<Item[]> {
  for (let first = 0; first < items.length; first += SLICE) {
    if (first > 0) await nextTurn();
    yield items.slice(first, first + SLICE);
  }
}

/** Runs `task` for each item, slice by slice, and returns the results of those that succeed. */
export async function mapFulfilled<Item, Result>(
  items: Item[],
  task: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: PromiseSettledResult<Result>[] = [];
  for await (const slice of inSlices(items)) results.push(...(await Promise.allSettled(slice.map(task))));
  return results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
}
