import { DEFAULT_HISTORY_BYTES, DEFAULT_HISTORY_DAYS } from '../../protocol/history.js';
import { CoalescedTask } from '../common/coalesced-task.js';
import { KeyedQueue } from '../common/keyed-queue.js';
import { withTimeout } from '../common/timeouts.js';
import type { Block } from './block.js';
import { sweep } from './retention.js';
import { SteadyDate } from './steady-date.js';
import type { HistoryStore } from './store.js';

export interface HistorySettings {
  /** 0 switches history off. */
  historyDays?: number;
  historyBytes?: number;
}

export interface HistoryObserver {
  /** Called when the store begins to fail, and without a cause when it works again. */
  failing(cause?: Error): void;
  damaged(session: string): void;
}

const SWEEP_MS = 600_000;
/** A sweep also starts when this share of the size bound has been written. Each sweep leaves that much room free. */
const SWEEP_SHARE = 0.05;
/** The longest time for which a deletion or a shutdown waits for the store. */
const WAIT_MS = 2000;
const DAY_MS = 86_400_000;

/** The history store with its upkeep. None of its failures reaches a session. */
export class Archive {
  readonly store: HistoryStore;
  readonly isOn: boolean;
  readonly counts = { writtenBytes: 0, failures: 0, dropped: 0, damaged: 0, expired: 0, evicted: 0 };
  /** The size of the store at the last sweep, plus what this server has written since. */
  storedBytes = 0;
  readonly #observer: HistoryObserver;
  readonly #ageMs: number;
  readonly #mostBytes: number;
  readonly #queue = new KeyedQueue();
  readonly #writes = new Set<Promise<unknown>>();
  readonly #sweeping = new CoalescedTask(() => this.#attempt(() => this.#sweep()));
  readonly #date = new SteadyDate();
  #capacity: number;
  #unswept = 0;
  #isFailing = false;
  #isClosed = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(store: HistoryStore, settings: HistorySettings, observer: HistoryObserver) {
    this.store = store;
    this.#observer = observer;
    this.#ageMs = DAY_MS * (settings.historyDays ?? DEFAULT_HISTORY_DAYS);
    this.#capacity = this.#mostBytes = settings.historyBytes ?? DEFAULT_HISTORY_BYTES;
    this.isOn = this.#ageMs > 0;
  }

  /** The date before which nothing is kept. */
  get horizon(): number {
    return this.#date.now() - this.#ageMs;
  }

  start(): void {
    if (!this.isOn) return;
    this.#timer = setInterval(() => void this.sweep(), SWEEP_MS).unref();
    void this.sweep();
  }

  async sweep(): Promise<void> {
    await this.#sweeping.run();
  }

  /** Resolves with whether the blocks are stored. The stored blocks for which `isReplaced` holds are removed first. */
  async write(id: string, blocks: Block[], isReplaced?: (name: string) => boolean): Promise<boolean> {
    const change = async (): Promise<void> => {
      if (isReplaced) await this.store.remove(id, (await this.store.list(id)).filter(isReplaced));
      await this.store.write(id, blocks);
    };
    const writing = this.#queue.run(id, () => this.#attempt(change));
    this.#writes.add(writing);
    const isStored = await writing;
    this.#writes.delete(writing);
    if (isStored && this.#isFailing) this.#observer.failing();
    this.#isFailing &&= !isStored;
    const size = blocks.reduce((sum, { bytes }) => sum + bytes.length, 0);
    if (isStored) {
      this.counts.writtenBytes += size;
      this.storedBytes += size;
    }
    // Refused bytes count too, since a sweep may make the room that they lack.
    if ((this.#unswept += size) > SWEEP_SHARE * this.#capacity) void this.sweep();
    return isStored;
  }

  /**
   * A long removal goes on in the background. If it fails, the blocks stay until they expire, and a new session of this
   * id ignores them.
   */
  async remove(id: string, mostMs = WAIT_MS): Promise<void> {
    const removing = this.#queue.run(id, () => this.#attempt(() => this.store.remove(id)));
    await withTimeout(Math.min(Math.max(mostMs, 0), WAIT_MS), removing);
  }

  noteDamage(id: string): void {
    this.counts.damaged++;
    this.#observer.damaged(id);
  }

  /** A block that is still not written stays in its session's checkpoint. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    await withTimeout(WAIT_MS, Promise.all(this.#writes));
    this.#isClosed = true;
    await this.store.close();
  }

  async #sweep(): Promise<void> {
    this.#unswept = 0;
    this.#capacity = Math.min(this.#mostBytes, (await this.store.capacity?.()) ?? Infinity);
    const bounds = { since: this.horizon, bytes: (1 - SWEEP_SHARE) * this.#capacity };
    const { bytes, expired, evicted } = await sweep(this.store, bounds);
    this.storedBytes = bytes;
    this.counts.expired += expired;
    this.counts.evicted += evicted;
  }

  async #attempt(work: () => Promise<void>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      this.counts.failures++;
      if (!this.#isFailing && !this.#isClosed) this.#observer.failing(error as Error);
      this.#isFailing = true;
      return false;
    }
  }
}
