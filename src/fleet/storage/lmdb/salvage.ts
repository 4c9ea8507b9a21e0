// Finds the entries of a damaged file. The newest tree is believed wherever it can be read. For the keys that it leaves
// open, every other leaf in the file is tried, newest first: it may have lost its parent, or be an earlier copy.
import { META_PAGES, type Meta, PAGE, type PageNode, type PageReader } from './pages.js';
import { ALL_KEYS, commitOf, withPauses, type KeyRange, walk } from './tree.js';

/** Whether a value has a good checksum. The key is given as its bytes. */
export type EntryCheck = (key: Buffer, value: Buffer) => boolean;

export interface FoundEntry {
  key: Buffer;
  /** Absent if the newest tree has the key, but its value is damaged. */
  value?: Buffer;
  /** Whether the newest tree vouches for it. Any other may have been replaced or deleted since. */
  isCertain: boolean;
}

/** The ranges of keys about which nothing is known yet, in order. */
class OpenRanges {
  readonly #ranges: KeyRange[] = [ALL_KEYS];

  get isEmpty(): boolean {
    return this.#ranges.length === 0;
  }

  has(key: string): boolean {
    const range = this.#ranges.at(this.#firstEndingAfter(key));
    return range !== undefined && range.from <= key;
  }

  close({ from, to }: KeyRange): void {
    const first = this.#firstEndingAfter(from);
    let end = first;
    while (end < this.#ranges.length && this.#ranges[end].from < to) end++;
    if (end === first) return;
    const rest = [
      { from: this.#ranges[first].from, to: from },
      { from: to, to: this.#ranges[end - 1].to },
    ];
    this.#ranges.splice(first, end - first, ...rest.filter((range) => range.from < range.to));
  }

  #firstEndingAfter(key: string): number {
    let [low, high] = [0, this.#ranges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#ranges[middle].to > key) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

const justAfter = (key: string): string => `${key}\0`;

class Search {
  readonly #open = new OpenRanges();
  readonly #pages: PageReader;
  readonly #isIntact: EntryCheck;

  constructor(pages: PageReader, isIntact: EntryCheck) {
    this.#pages = pages;
    this.#isIntact = isIntact;
  }

  /** Yields undefined for work that found nothing, so that the caller can pause. */
  *run(): Generator<FoundEntry | undefined> {
    const pages = this.#pages;
    const metas = [pages.meta(0), pages.meta(1)];
    // A commit's own number counts only if the two pages agree on it. Its root pages may be the ones that were lost.
    const areInTurn = Math.abs(metas[0].txn - metas[1].txn) === 1;
    const rank = (meta: Meta): number => Math.max(commitOf(pages, meta), areInTurn ? meta.txn : 0);
    const [newest] = metas.sort((a, b) => rank(b) - rank(a));
    // If the newest meta page is lost, the leaves of its commit are still there.
    if (metas.some(({ isSound }) => !isSound)) yield* this.#scan((txn) => txn === rank(newest) + 1);
    const soundRanges: KeyRange[] = [];
    let [entries, isSoundThroughout] = [0, true];
    for (const { nodes, isLeaf, isSound, range } of walk(pages, newest.main)) {
      isSoundThroughout &&= isSound;
      if (!isLeaf) continue;
      entries += nodes.length;
      yield* this.#leaf(nodes, { isInTree: true, isSound });
      if (isSound) soundRanges.push(range);
    }
    // A wrong root may lead to a sound part of the tree, and hide the rest.
    const isRootRight = !isSoundThroughout || entries === newest.main.entries;
    // From the end, where the list of open ranges is cheap to shorten.
    if (isRootRight) for (const range of soundRanges.reverse()) this.#open.close(range);
    if (!this.#open.isEmpty) yield* this.#scan(() => true);
  }

  *#scan(isWanted: (txn: number) => boolean): Generator<FoundEntry | undefined> {
    const leaves: { number: number; txn: number }[] = [];
    for (let number = META_PAGES; number < this.#pages.pageCount; number++) {
      const header = this.#pages.header(number);
      if (header?.kind === PAGE.leaf && isWanted(header.txn)) leaves.push({ number, txn: header.txn });
      if (number % 256 === 0) yield undefined;
    }
    for (const { number } of leaves.sort((a, b) => b.txn - a.txn)) {
      yield* this.#leaf(this.#pages.page(number, PAGE.leaf).nodes, { isInTree: false, isSound: false });
      yield undefined;
    }
  }

  *#leaf(nodes: (PageNode | undefined)[], { isInTree = false, isSound = false }): Generator<FoundEntry> {
    // Between two intact neighbours there was no other key, so one that an earlier leaf has there was deleted.
    let previous: string | undefined;
    if (!isInTree && !nodes.some((node) => node && this.#open.has(node.key))) return;
    for (const node of nodes) {
      const key = Buffer.from(node?.key ?? '', 'latin1');
      const found = node && this.#pages.value(node);
      const value = found && this.#isIntact(key, found) ? found : undefined;
      if (node && (value ?? isSound) && this.#open.has(node.key)) yield { key, value, isCertain: isInTree };
      if (node && value) {
        const from = previous !== undefined && previous < node.key ? previous : node.key;
        this.#open.close({ from, to: justAfter(node.key) });
      }
      previous = value && node?.key;
    }
  }
}

/** Yields each key once. For a file whose structure is sound, those are exactly its entries. */
export async function* findEntries(pages: PageReader, isIntact: EntryCheck): AsyncGenerator<FoundEntry> {
  for await (const entry of withPauses(new Search(pages, isIntact).run())) if (entry) yield entry;
}
