import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE = 200;

/** For work on every session: between slices, the event loop gets to the robots' frames. */
export async function* inSlices<Item>(items: readonly Item[]): AsyncGenerator<Item[]> {
  for (let first = 0; first < items.length; first += SLICE) {
    if (first > 0) await nextTurn();
    yield items.slice(first, first + SLICE);
  }
}
