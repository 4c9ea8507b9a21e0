import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Meta, type Page, PAGE, type PageReader, type Tree } from './pages.js';

/** Keys from `from`, up to but without `to`. */
export interface KeyRange {
  from: string;
  to: string;
}

/** Keys are Latin-1, so this end lies after every key. */
export const ALL_KEYS: KeyRange = { from: '', to: '\u0100' };
/** LMDB's cursors hold no more. */
const DEEPEST = 32;
const SLICE_MS = 2;

export interface Visit extends Page {
  number: number;
  isLeaf: boolean;
  /** What the page's parents leave to it. */
  range: KeyRange;
}

/** Yields each page that can be reached from the root, once, and leaves in the order of their keys. */
export function* walk(pages: PageReader, { root, depth }: Tree, sortKey = (key: string) => key): Generator<Visit> {
  const seen = new Set<number>();
  function* visit(number: number, level: number, range: KeyRange): Generator<Visit> {
    const isLeaf = level <= 1;
    const kind = isLeaf ? PAGE.leaf : PAGE.branch;
    const page: Page = seen.has(number) ? { txn: 0, nodes: [], isSound: false } : pages.page(number, kind);
    seen.add(number);
    // A branch's first key stands for the start of its range.
    const keys = page.nodes.map((node, k) => (k === 0 && !isLeaf ? range.from : sortKey(node?.key ?? '')));
    const isSorted = keys.every((key, k) => (k > 0 ? key > keys[k - 1] : key >= range.from) && key < range.to);
    const isSound = page.isSound && isSorted;
    yield { ...page, isSound, number, isLeaf, range };
    if (isLeaf || !isSound) return;
    for (const [k, node] of page.nodes.entries())
      if (node) yield* visit(node.child, level - 1, { from: keys[k], to: keys[k + 1] ?? range.to });
  }
  if (root !== undefined) yield* visit(root, Math.min(depth, DEEPEST), ALL_KEYS);
}

/** The commit that a meta page stands for by its root pages, which differs from its own word if that is damaged. */
export function commitOf(pages: PageReader, { main, free }: Meta): number {
  return Math.max(...[main, free].map(({ root }) => (root === undefined ? 0 : (pages.header(root)?.txn ?? 0))));
}

/** Passes the items on, and lets the event loop run in between. */
export async function* withPauses<Item>(items: Iterable<Item>): AsyncGenerator<Item> {
  let began = performance.now();
  for (const item of items) {
    yield item;
    if (performance.now() - began < SLICE_MS) continue;
    await nextTurn();
    began = performance.now();
  }
}
