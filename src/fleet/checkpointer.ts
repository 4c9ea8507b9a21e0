/** A robot may ask for checkpoints, but they take no more than about this share of the time. */
const LARGEST_SHARE = 0.2;
/** Of the interval, either way. Robots that connect together would otherwise hold up their worker together for ever. */
const SCATTER = 1 / 3;
const SHORTEST_PAUSE_MS = 20;

/** Decides when a session is saved: some time after it changed, or when asked, and never twice at once. */
export class Checkpointer {
  readonly #save: () => Promise<boolean>;
  readonly #intervalMs: number;
  #isDirty = false;
  #timer: NodeJS.Timeout | undefined;
  #dueAt = Infinity;
  #restsUntil = 0;
  #running = Promise.resolve(true);
  #queued: Promise<boolean> | undefined;
  #isStopped = false;

  /** @param save resolves with whether it worked */
  constructor(save: () => Promise<boolean>, seconds: number) {
    this.#save = save;
    this.#intervalMs = 1000 * seconds;
  }

  /** Notes a change. */
  touch(isUrgent = false): void {
    if (this.#isDirty && !isUrgent) return;
    this.#isDirty = true;
    const now = performance.now();
    const wait = isUrgent ? 0 : this.#intervalMs * (1 + SCATTER * (2 * Math.random() - 1));
    const dueAt = Math.max(now + wait, this.#restsUntil);
    if (dueAt >= this.#dueAt || this.#isStopped) return;
    clearTimeout(this.#timer);
    this.#dueAt = dueAt;
    this.#timer = setTimeout(() => void this.settle(), dueAt - now);
  }

  /** Saves now if there is anything to. Resolves with whether all changes so far are durable. */
  settle(): Promise<boolean> {
    return (this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      return this.#isDirty && !this.#isStopped ? (this.#running = this.#run()) : !this.#isDirty;
    }));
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
    this.#restsUntil = began + Math.min(Math.max(took / LARGEST_SHARE, SHORTEST_PAUSE_MS), this.#intervalMs);
    if (!isSaved) this.touch();
    return isSaved;
  }
}
