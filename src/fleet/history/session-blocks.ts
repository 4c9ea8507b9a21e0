import { setImmediate as nextTurn } from 'node:timers/promises';
import { ServiceError } from '../../protocol/service-error.js';
import type { Archive } from './archive.js';
import { type ListedBlock, summaryOf } from './block.js';
import { contentOf } from './block-reader.js';
import type { Tail } from './tail.js';

/** The event loop reads and checks this many blocks in one turn, and asks a remote store for them at once. */
const BLOCKS_A_TURN = 64;

const unreadable = (error: unknown): ServiceError =>
  error instanceof ServiceError
    ? error
    : new ServiceError(
        'unavailable',
        `the history store cannot be read (${(error as Error).message})`,
        "Try again, or see the server's log. Localization goes on without it.",
      );

/** The blocks of one session for one query: those of its tail, and those of the store. */
export class SessionBlocks {
  /** The blocks so far that were listed and could not be used. */
  damaged = 0;
  readonly #id: string;
  readonly #tail: Tail;
  readonly #archive: Archive;
  readonly #inTail: Map<string, Uint8Array>;

  /** The tail must be older than the listing, or a block that moves to the store in between would be in neither. */
  constructor(id: string, tail: Tail, archive: Archive) {
    this.#id = id;
    this.#tail = tail;
    this.#archive = archive;
    this.#inTail = new Map(tail.blocks.map(({ name, bytes }) => [name, bytes]));
  }

  /** The blocks of the tail, the oldest first. */
  get newest(): ListedBlock[] {
    return [...this.#inTail.keys()].map(summaryOf);
  }

  /** The blocks of the store that come before the tail, the oldest first. */
  async older(): Promise<ListedBlock[]> {
    const names = await this.#archive.store.list(this.#id).catch((error: unknown) => Promise.reject(unreadable(error)));
    const end = this.newest.at(0)?.key ?? Infinity;
    return names
      .sort()
      .map(summaryOf)
      .filter(({ key }) => key >= this.#tail.firstKey && key < end);
  }

  /** Yields the contents in the order given. It leaves out a block that is damaged or has just expired. */
  async *contents(blocks: ListedBlock[]): AsyncGenerator<Uint8Array> {
    // Many queries need only the first block.
    for (
      let [first, count] = [0, 1];
      first < blocks.length;
      first += count, count = Math.min(4 * count, BLOCKS_A_TURN)
    ) {
      if (first > 0) await nextTurn();
      for (const content of await Promise.all(blocks.slice(first, first + count).map(({ name }) => this.#read(name))))
        if (content) yield content;
    }
  }

  async #read(name: string): Promise<Uint8Array | undefined> {
    const bytes =
      this.#inTail.get(name) ??
      (await this.#archive.store.read(this.#id, name).catch((error: unknown) => Promise.reject(unreadable(error))));
    const content = bytes && contentOf(this.#id, { name, bytes });
    if (bytes && !content) {
      this.damaged++;
      this.#archive.noteDamage(this.#id);
    }
    return content;
  }
}
