import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE = 200;

/** For work on every session: between slices, the event loop gets to the robots' frames. */
export async function* inSlices<Item>(items: readonly Item[]): AsyncGenerator<Item[]> {
  for (let first = 0; first < items.length; first += SLICE) {
    if (first > 0) await nextTurn();
    yield items.slice(first, first + SLICE);
  }
}

/** Asks about each item, and leaves out those that fail. */
export async function gather<Item, Answer>(items: Item[], ask: (item: Item) => Promise<Answer>): Promise<Answer[]> {
  const answers: PromiseSettledResult<Answer>[] = [];
  for await (const slice of inSlices(items)) answers.push(...(await Promise.allSettled(slice.map(ask))));
  return answers.flatMap((answer) => (answer.status === 'fulfilled' ? [answer.value] : []));
}
