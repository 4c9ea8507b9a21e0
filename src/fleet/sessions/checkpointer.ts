import { CoalescedTask } from '../common/coalesced-task.js';

/** A robot may ask for checkpoints, but saving them takes no more than about this share of the time. */
const LARGEST_SHARE = 0.2;
/**
 * The interval varies at random by this share either way. Otherwise the checkpoints of robots that connected together
 * would always fall together, and stall their worker.
 */
const JITTER = 1 / 3;
const SHORTEST_PAUSE_MS = 20;

/** Decides when a session is saved: an interval after it changed or on request, and never twice at once. */
export class Checkpointer {
  readonly #save: () => Promise<boolean>;
  readonly #intervalMs: number;
  readonly #saving = new CoalescedTask(() => (this.#isDirty && !this.#isStopped ? this.#run() : !this.#isDirty));
  #isDirty = false;
  #timer: NodeJS.Timeout | undefined;
  #dueAt = Infinity;
  #notBefore = 0;
  #isStopped = false;

  /** @param save saves the session, and resolves with whether that worked */
  constructor(save: () => Promise<boolean>, seconds: number) {
    this.#save = save;
    this.#intervalMs = 1000 * seconds;
  }

  /** Notes that the session has changed, and schedules a save. An urgent save does not wait for the interval. */
  markDirty(isUrgent = false): void {
    if (this.#isDirty && !isUrgent) return;
    this.#isDirty = true;
    const now = performance.now();
    const wait = isUrgent ? 0 : this.#intervalMs * (1 + JITTER * (2 * Math.random() - 1));
    const dueAt = Math.max(now + wait, this.#notBefore);
    if (dueAt >= this.#dueAt || this.#isStopped) return;
    clearTimeout(this.#timer);
    this.#dueAt = dueAt;
    this.#timer = setTimeout(() => void this.saveIfDirty(), dueAt - now);
  }

  /** Saves now if there are unsaved changes. Resolves with whether all changes so far are durable. */
  saveIfDirty(): Promise<boolean> {
    return this.#saving.run();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  async #run(): Promise<boolean> {
    clearTimeout(this.#timer);
    [this.#isDirty, this.#dueAt] = [false, Infinity];
    const began = performance.now();
    const isSaved = await this.#save().catch(() => false);
    const took = performance.now() - began;
    this.#notBefore = began + Math.min(Math.max(took / LARGEST_SHARE, SHORTEST_PAUSE_MS), this.#intervalMs);
    if (!isSaved) this.markDirty();
    return isSaved;
  }
}
