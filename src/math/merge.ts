/** Lazily merges sequences that each ascend in `key`. On a tie the earlier sequence goes first. */
export function* mergeSorted<T>(sequences: Iterable<T>[], key: (item: T) => number): Generator<T> {
  const heads: { item: T; key: number; rest: Iterator<T> }[] = [];
  for (const sequence of sequences) {
    const rest = sequence[Symbol.iterator]();
    const first = rest.next();
    if (!first.done) heads.push({ item: first.value, key: key(first.value), rest });
  }
  while (heads.length > 0) {
    const head = heads.reduce((least, other) => (other.key < least.key ? other : least));
    yield head.item;
    const next = head.rest.next();
    if (next.done) heads.splice(heads.indexOf(head), 1);
    else [head.item, head.key] = [next.value, key(next.value)];
  }
}
