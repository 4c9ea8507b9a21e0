import { dateNow } from '../../protocol/date.js';

/** A jump ahead of more than `leastMs` is believed once it has lasted `lastingMs`. */
const JUMP = { leastMs: 3_600_000, lastingMs: 86_400_000 };

/** The date by which history expires. A clock that is set far ahead by mistake must not remove it all at once. */
export class SteadyDate {
  readonly #date: () => number;
  readonly #elapsed: () => number;
  /** The believed date less the monotonic time. */
  #offset: number;
  #aheadSince: number | undefined;

  constructor(date = dateNow, elapsed = (): number => performance.now()) {
    this.#date = date;
    this.#elapsed = elapsed;
    this.#offset = date() - elapsed();
  }

  now(): number {
    const [date, elapsed] = [this.#date(), this.#elapsed()];
    const isAhead = date - elapsed - this.#offset > JUMP.leastMs;
    if (isAhead && elapsed - (this.#aheadSince ??= elapsed) < JUMP.lastingMs) return Math.round(elapsed + this.#offset);
    this.#aheadSince = undefined;
    this.#offset = date - elapsed;
    return date;
  }
}
