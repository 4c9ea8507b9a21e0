/** While frames crowd in, a worker is woken this often. Each wake-up costs as much as a few frames do. */
const GATHER_MS = 2;

/**
 * Decides when the queued commands are posted to a worker: at the end of this tick, or, while frames crowd in, at the
 * end of the gathering time. A robot that has its worker to itself and sends one frame at a time never waits.
 */
export class Pacer {
  readonly #post: () => void;
  #timer: NodeJS.Timeout | undefined;
  #isGathering = false;
  #isWaiting = false;
  #isScheduled = false;
  #isCrowded = false;
  #lastKey = -1;

  constructor(post: () => void) {
    this.#post = post;
  }

  /** Notes a session's batch in the current post. */
  count(key: number, frames: number): void {
    if (frames > 1 || key !== this.#lastKey) this.#isCrowded = true;
    this.#lastKey = key;
  }

  /** Asks for a post. An urgent one does not wait for the gathering time. */
  request(isUrgent: boolean): void {
    this.#isWaiting = true;
    if (this.#isScheduled || (this.#isGathering && !isUrgent)) return;
    this.#isScheduled = true;
    setImmediate(this.#run);
  }

  readonly #run = (): void => {
    this.#isScheduled = this.#isWaiting = this.#isCrowded = false;
    this.#post();
    this.#gatherIfCrowded();
  };

  #gatherIfCrowded(): void {
    if (!this.#isCrowded || this.#isGathering) return;
    this.#isGathering = true;
    if (this.#timer) this.#timer.refresh();
    else this.#timer = setTimeout(this.#endGathering, GATHER_MS);
  }

  readonly #endGathering = (): void => {
    this.#isGathering = false;
    // The post waits for this tick's reads, so that it takes their frames too.
    if (this.#isWaiting) this.request(true);
  };
}
