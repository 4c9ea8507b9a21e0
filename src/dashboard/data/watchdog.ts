/** A stream may bring thousands of messages a second, and the timer is not set again for each. */
const LEAST_KICK_MS = 250;

/** Takes its steps one after another for as long as it is not kicked. */
export class Watchdog {
  readonly #steps: [afterMs: number, act: () => void][];
  #kickedAt = -Infinity;
  #timer?: number;

  /** Each step's time counts from the step before, so a page that was frozen does not take them all at once. */
  constructor(steps: [afterMs: number, act: () => void][]) {
    this.#steps = steps;
  }

  /** Returns false if the last kick was too recent for this one to count. */
  kick(now: number): boolean {
    if (now - this.#kickedAt < LEAST_KICK_MS) return false;
    this.stop();
    this.#kickedAt = now;
    this.#await(0);
    return true;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#kickedAt = -Infinity;
  }

  #await(step: number): void {
    const [afterMs, act] = this.#steps[step];
    this.#timer = setTimeout(() => {
      if (step + 1 < this.#steps.length) this.#await(step + 1);
      act();
    }, afterMs);
  }
}
