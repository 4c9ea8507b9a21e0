const STEP_SMOOTHING = 0.1;

/** Thins stamps to a rate, by picking the one nearest to each tick of an even grid. */
export class Decimator {
  readonly #period: number;
  #nextTick = -Infinity;
  #previous = -Infinity;
  /** The usual time between stamps. */
  #step: number | undefined;

  constructor(rate: number) {
    this.#period = 1 / rate;
  }

  picks(t: number): boolean {
    const step = t - this.#previous;
    this.#previous = t;
    if (step < 0) this.#nextTick = -Infinity;
    else if (step < Infinity) this.#learn(Math.min(step, this.#period));

    if (t + (this.#step ?? 0) / 2 < this.#nextTick) return false;
    // After a gap the grid starts anew, so that no burst makes up for the ticks that were missed.
    const onGrid = t - this.#nextTick < this.#period / 2;
    this.#nextTick = (onGrid ? this.#nextTick : t) + this.#period;
    return true;
  }

  #learn(step: number): void {
    this.#step = this.#step === undefined ? step : this.#step + STEP_SMOOTHING * (step - this.#step);
  }
}
