// Checks all that LMDB trusts: the meta pages, both trees, and that no page has two uses. Values are not read, since
// each has a checksum that its reader verifies.
import { type Meta, META_PAGES, type PageNode, type PageReader, readWord, type Tree } from './pages.js';
import { commitOf, withPauses, walk } from './tree.js';

/** Pages that one commit took and freed again are never written, so a sound file may end a little before its last. */
const MOST_UNWRITTEN_PAGES = 4096;
const WORD_BYTES = 8;

class Damage extends Error {}

function expect(isTrue: boolean, problem: string): asserts isTrue {
  if (!isTrue) throw new Damage(problem);
}

function newestMeta(pages: PageReader): Meta {
  expect(pages.pageCount >= META_PAGES, `it has only ${pages.bytes} bytes`);
  const metas = [pages.meta(0), pages.meta(1)];
  const [older, newest] = metas.toSorted((a, b) => a.txn - b.txn);
  // Commits write the two pages in turn.
  const areInTurn = newest.txn === 0 || (newest.txn === older.txn + 1 && metas[newest.txn % 2] === newest);
  const isSound = older.isSound && newest.isSound && older.txn >= 0 && areInTurn && newest.lastPage >= META_PAGES - 1;
  expect(isSound && commitOf(pages, older) <= newest.txn, 'its header is wrong');
  const cut = `it has ${pages.bytes} bytes, and its header says ${(newest.lastPage + 1) * pages.pageSize}`;
  expect(newest.lastPage < pages.pageCount + MOST_UNWRITTEN_PAGES, cut);
  return newest;
}

class Checker {
  readonly #pages: PageReader;
  readonly #meta: Meta;
  readonly #isTaken: Uint8Array;

  constructor(pages: PageReader) {
    this.#pages = pages;
    this.#meta = newestMeta(pages);
    this.#isTaken = new Uint8Array(this.#meta.lastPage + 1).fill(1, 0, META_PAGES);
  }

  async run(): Promise<void> {
    await this.#checkTree(this.#meta.main);
    // The free list's keys are little-endian numbers.
    const reversed = (key: string): string => [...key].reverse().join('');
    await this.#checkTree(this.#meta.free, reversed, (node) => this.#checkFreePages(node));
  }

  async #checkTree(tree: Tree, sortKey?: (key: string) => string, onEntry?: (node: PageNode) => void): Promise<void> {
    const [pages, { txn: newestTxn }] = [this.#pages, this.#meta];
    let entries = 0;
    for await (const { number, txn, nodes, isSound, isLeaf } of withPauses(walk(pages, tree, sortKey))) {
      expect(number < pages.pageCount || number >= this.#isTaken.length, `it ends before page ${number}`);
      expect(isSound && txn >= 0 && txn <= newestTxn, `page ${number} is wrong`);
      this.#mark(number, 1);
      if (!isLeaf) continue;
      for (const node of nodes as PageNode[]) {
        expect(pages.hasSoundOverflow(node, newestTxn), `a value of page ${number} is wrong or cut off`);
        if (node.overflow) this.#mark(node.overflow.first, node.overflow.pages);
        onEntry?.(node);
        entries++;
      }
    }
    const isDepthRight = (tree.depth === 0) === (tree.root === undefined);
    expect(entries === tree.entries && isDepthRight, `it has ${entries} entries, and its header says ${tree.entries}`);
  }

  /** A list is a count of words. Each is a page, a zero, or the negative length of a run that starts at the next word. */
  #checkFreePages(node: PageNode): void {
    const problem = 'its list of free pages is wrong';
    const list = this.#pages.value(node);
    expect(list !== undefined && list.length >= WORD_BYTES && node.key.length === WORD_BYTES, problem);
    const txn = readWord(Buffer.from(node.key, 'latin1'), 0);
    const [count, room] = [readWord(list, 0), Math.floor(list.length / WORD_BYTES)];
    expect(txn > 0 && txn <= this.#meta.txn && count >= 0 && count < room, problem);
    for (let k = 1; k <= count; k++) {
      const word = readWord(list, WORD_BYTES * k);
      if (word > 0) this.#mark(word, 1);
      if (word >= 0) continue;
      expect(++k < room, problem);
      this.#mark(readWord(list, WORD_BYTES * k), -word);
    }
  }

  #mark(first: number, count: number): void {
    expect(first >= 0 && first + count <= this.#isTaken.length, `it names page ${first}, which it does not have`);
    for (let page = first; page < first + count; page++) {
      expect(this.#isTaken[page] === 0, `page ${page} has two uses`);
      this.#isTaken[page] = 1;
    }
  }
}

/** Resolves with the first thing that is wrong with the file's structure, if any. Nobody may write to it meanwhile. */
export async function findDamage(pages: PageReader): Promise<string | undefined> {
  try {
    await new Checker(pages).run();
    return undefined;
  } catch (error) {
    if (error instanceof Damage) return error.message;
    throw error;
  }
}
