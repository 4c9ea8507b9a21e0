import { dateNow } from '../../protocol/date.js';
import type { Archive } from './archive.js';
import { type Block, summaryOf } from './block.js';

/** Every checkpoint carries the blocks that wait. After `afterMs` of failures, only `later` of them may wait. */
const MOST_WAITING = { atFirst: 2048, afterMs: 30_000, later: 8 };

const keyOf = ({ name }: Block): number => summaryOf(name).key;

/** Moves one session's complete blocks from its checkpoints to the archive. */
export class BlockOutbox {
  /** The blocks up to this key are stored, or are given up. */
  settledKey = 0;
  readonly #id: string;
  readonly #archive: Archive;
  readonly #openedAt = dateNow();
  #hasWritten = false;
  #isWriting = false;
  #failsSince: number | undefined;

  constructor(id: string, archive: Archive) {
    this.#id = id;
    this.#archive = archive;
  }

  /** Takes the blocks of a checkpoint after the attempt to store it. They are final only if that has worked. */
  async take(blocks: Block[], isDurable: boolean): Promise<void> {
    const waiting = blocks.filter((block) => keyOf(block) > this.settledKey);
    if (waiting.length === 0) return;
    if (!isDurable || this.#isWriting) return this.#keepWaiting(waiting);
    this.#isWriting = true;
    const isStored = await this.#archive.write(
      this.#id,
      waiting,
      this.#hasWritten ? undefined : this.#strayAmong(waiting),
    );
    this.#hasWritten ||= isStored;
    this.#isWriting = false;
    if (!isStored) return this.#keepWaiting(waiting);
    this.#failsSince = undefined;
    this.#settle(waiting[waiting.length - 1]);
  }

  /**
   * A restored backup's history may reach further than its checkpoint. The session writes that part anew, so the
   * stored blocks that this test picks would double its rows.
   */
  #strayAmong(waiting: Block[]): (name: string) => boolean {
    const [names, first] = [new Set(waiting.map(({ name }) => name)), keyOf(waiting[0])];
    return (name) => !names.has(name) && summaryOf(name).key >= first && summaryOf(name).key < this.#openedAt;
  }

  #keepWaiting(blocks: Block[]): void {
    const now = performance.now();
    const isLasting = now - (this.#failsSince ??= now) > MOST_WAITING.afterMs;
    const dropped = blocks.slice(0, -(isLasting ? MOST_WAITING.later : MOST_WAITING.atFirst));
    this.#archive.counts.dropped += dropped.length;
    for (const block of dropped) this.#settle(block);
  }

  #settle(block: Block): void {
    this.settledKey = Math.max(this.settledKey, keyOf(block));
  }
}
