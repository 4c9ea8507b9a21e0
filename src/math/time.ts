/** Stamps this many seconds apart are the same instant. */
export const SAME_INSTANT = 1e-6;

export interface Stamped {
  t: number;
}

/** How many of `sorted` lie at or before `t`: the index of the first one after it. */
export function countUntil(sorted: readonly Stamped[], t: number): number {
  let low = 0;
  let high = sorted.length;
  if (high === 0 || sorted[high - 1].t <= t) return high;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle].t <= t) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function insertByTime<Item extends Stamped>(sorted: Item[], item: Item): void {
  const index = countUntil(sorted, item.t);
  if (index === sorted.length) sorted.push(item);
  else sorted.splice(index, 0, item);
}

/** The last item of a list that is never empty. */
export const last = <Item>(items: readonly Item[]): Item => items[items.length - 1];

/** Stamps from 2001 to 2065 are taken for Unix time. */
export const isUnixTime = (stamp: number): boolean => stamp > 1e9 && stamp < 3e9;
