// LMDB maps its file and trusts every byte, so damage ends the process with a signal. This reads the same pages by plain
// reads with bounds checks. The layout is that of the `lmdb` package on a little-endian 64-bit machine.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** Offsets in a page's header. `lower` and `upper` bound the free space, and count from the header's end. */
const HEADER = { number: 0, txn: 8, flags: 18, lower: 20, upper: 22, overflowPages: 20, bytes: 24 };
const META = { magic: 24, version: 28, address: 32, free: 48, main: 96, lastPage: 144, txn: 152, bytes: 168 };
const TREE = { pageSize: 0, flags: 4, depth: 6, entries: 32, root: 40 };
const NODE = { size: 0, flags: 4, keySize: 6, bytes: 8, overflowBytes: 24 };
export const PAGE = { branch: 1, leaf: 2, overflow: 4, meta: 8 };
export const META_PAGES = 2;
const [MAGIC, DATA_VERSION, BIG_VALUE] = [0xbeefc0de, 2, 1];
/** The free list has integer keys. Its flags also hold the file's, of which only these two leave the layout alone. */
const FREE_LIST_FLAGS = { integerKeys: 0x8, noSubdir: 0x4000, overlappingSync: 0x1000 };
const PAGE_SIZES = [4096, 8192, 16384, 32768, 65536];

export interface Tree {
  /** Absent if the tree is empty. */
  root?: number;
  depth: number;
  entries: number;
}

/** One of the two newest commits. */
export interface Meta {
  txn: number;
  lastPage: number;
  main: Tree;
  free: Tree;
  /** Whether the fields that never change are right. */
  isSound: boolean;
}

export interface PageNode {
  /** The key's bytes as Latin-1, which compares as LMDB does. */
  key: string;
  /** In a branch. */
  child: number;
  size: number;
  inline?: Buffer;
  overflow?: { first: number; txn: number; pages: number };
}

export interface Page {
  txn: number;
  /** A node that does not lie within the page is undefined. */
  nodes: (PageNode | undefined)[];
  /** Whether the header is right, and the nodes fill the used space exactly. */
  isSound: boolean;
}

/** Exact below 2^53, and far beyond any page or commit above. */
export const readWord = (bytes: Buffer, at: number): number =>
  bytes.readUInt32LE(at) + 2 ** 32 * bytes.readInt32LE(at + 4);

function treeAt(meta: Buffer, at: number): Tree {
  const root = readWord(meta, at + TREE.root);
  return {
    root: root === -1 ? undefined : root,
    depth: meta.readUInt16LE(at + TREE.depth),
    entries: readWord(meta, at + TREE.entries),
  };
}

/** Returns the node and where it ends. */
function nodeAt(page: Buffer, at: number, kind: number): [PageNode, number] | undefined {
  if (at + NODE.bytes > page.length) return undefined;
  const [size, flags] = [page.readUInt32LE(at + NODE.size), page.readUInt16LE(at + NODE.flags)];
  const keyEnd = at + NODE.bytes + page.readUInt16LE(at + NODE.keySize);
  const valueBytes = kind === PAGE.branch ? 0 : flags === BIG_VALUE ? NODE.overflowBytes : size;
  const end = keyEnd + valueBytes;
  if (end > page.length || (kind === PAGE.leaf && flags > BIG_VALUE)) return undefined;
  // A branch's node has its child's number in place of the size and the flags.
  const node: PageNode = { key: page.toString('latin1', at + NODE.bytes, keyEnd), child: size + 2 ** 32 * flags, size };
  if (kind === PAGE.leaf && flags === BIG_VALUE) {
    const [first, txn, pages] = [0, 8, 16].map((offset) => readWord(page, keyEnd + offset));
    node.overflow = { first, txn, pages };
  } else node.inline = page.subarray(keyEnd, end);
  return [node, end + ((end - at) % 2)];
}

export class PageReader {
  readonly bytes: number;
  /** Whether anything in the file's first pages shows that it is LMDB's. */
  readonly isLmdb: boolean;
  readonly pageSize: number;
  readonly pageCount: number;
  readonly #descriptor: number;

  constructor(file: string) {
    this.#descriptor = openSync(file, 'r');
    this.bytes = fstatSync(this.#descriptor).size;
    const hasMagic = (at: number): boolean => this.#read(at, META.bytes).readUInt32LE(META.magic) === MAGIC;
    const isNumbered = (size: number, page: number): boolean => readWord(this.#read(page * size, 8), 0) === page;
    const found =
      PAGE_SIZES.find(hasMagic) ??
      PAGE_SIZES.find((size) => Array.from({ length: 256 }).some((_, k) => isNumbered(size, META_PAGES + k)));
    this.isLmdb = found !== undefined || hasMagic(0);
    this.pageSize = found ?? PAGE_SIZES[0];
    this.pageCount = Math.floor(this.bytes / this.pageSize);
  }

  meta(index: number): Meta {
    const bytes = this.#read(index * this.pageSize, META.bytes);
    const { integerKeys, noSubdir, overlappingSync } = FREE_LIST_FLAGS;
    const isSound =
      bytes.readUInt16LE(HEADER.flags) === PAGE.meta &&
      bytes.readUInt32LE(META.magic) === MAGIC &&
      bytes.readUInt32LE(META.version) === DATA_VERSION &&
      readWord(bytes, META.address) === 0 &&
      bytes.readUInt32LE(META.free + TREE.pageSize) === this.pageSize &&
      (bytes.readUInt16LE(META.free + TREE.flags) & ~(noSubdir | overlappingSync)) === integerKeys &&
      bytes.readUInt16LE(META.main + TREE.flags) === 0;
    const [main, free] = [treeAt(bytes, META.main), treeAt(bytes, META.free)];
    return { txn: readWord(bytes, META.txn), lastPage: readWord(bytes, META.lastPage), main, free, isSound };
  }

  /** The header of the page at this number, if it has that number. */
  header(number: number): { kind: number; txn: number; overflowPages: number } | undefined {
    if (!this.#has(number)) return undefined;
    const bytes = this.#read(number * this.pageSize, HEADER.bytes);
    if (readWord(bytes, HEADER.number) !== number) return undefined;
    const [kind, overflowPages] = [bytes.readUInt16LE(HEADER.flags), bytes.readUInt32LE(HEADER.overflowPages)];
    return { kind, txn: readWord(bytes, HEADER.txn), overflowPages };
  }

  /** Reads a page as a branch or a leaf, whatever it claims to be. */
  page(number: number, kind: number): Page {
    if (!this.#has(number)) return { txn: 0, nodes: [], isSound: false };
    const bytes = this.#read(number * this.pageSize, this.pageSize);
    const [lower, upper] = [bytes.readUInt16LE(HEADER.lower), bytes.readUInt16LE(HEADER.upper)];
    const count = Math.floor(Math.min(lower / 2, this.pageSize / (NODE.bytes + 2)));
    const ends = new Map<number, number>();
    const nodes = Array.from({ length: count }, (_, k) => {
      const at = HEADER.bytes + bytes.readUInt16LE(HEADER.bytes + 2 * k);
      const [node, end] = nodeAt(bytes, at, kind) ?? [];
      if (end) ends.set(at, end);
      return node;
    });
    let at: number | undefined = HEADER.bytes + upper;
    for (let k = 0; k < count && at !== undefined; k++) at = ends.get(at);
    const isSound =
      readWord(bytes, HEADER.number) === number &&
      bytes.readUInt16LE(HEADER.flags) === kind &&
      count > 0 &&
      lower === 2 * count &&
      lower <= upper &&
      at === this.pageSize;
    return { txn: readWord(bytes, HEADER.txn), nodes, isSound };
  }

  /** Whether the first page of a large value agrees with the leaf's node. LMDB frees the pages that the former names. */
  hasSoundOverflow({ overflow, size }: PageNode, newestTxn: number): boolean {
    if (!overflow) return true;
    const header = this.header(overflow.first);
    return (
      header?.kind === PAGE.overflow &&
      header.overflowPages === overflow.pages &&
      [header.txn, overflow.txn].every((txn) => txn >= 0 && txn <= newestTxn) &&
      HEADER.bytes + size <= overflow.pages * this.pageSize &&
      overflow.first + overflow.pages <= this.pageCount
    );
  }

  /** Undefined if the value does not lie within the file. */
  value({ inline, overflow, size }: PageNode): Buffer | undefined {
    if (!overflow) return inline;
    const at = overflow.first * this.pageSize + HEADER.bytes;
    const fits = at >= 0 && at + size <= this.bytes && size <= overflow.pages * this.pageSize;
    return fits ? this.#read(at, size) : undefined;
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #has(number: number): boolean {
    return number >= META_PAGES && number < this.pageCount;
  }

  /** What lies past the file's end, or in a sector that the disk cannot read, comes as zeros. */
  #read(at: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    try {
      return bytes.fill(0, readSync(this.#descriptor, bytes, 0, length, at));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EIO') throw error;
      return bytes.fill(0);
    }
  }
}

export async function withPages<Result>(file: string, use: (pages: PageReader) => Promise<Result>): Promise<Result> {
  const pages = new PageReader(file);
  try {
    return await use(pages);
  } finally {
    pages.close();
  }
}
