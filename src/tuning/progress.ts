/** The share of the work that is done, over stages whose steps cannot be counted beforehand. */
export class Progress {
  readonly #report: (share: number) => void;
  #share = 0;
  #stage = { end: 0, steps: 1 };

  constructor(report: (share: number) => void = () => undefined) {
    this.#report = report;
  }

  /** Starts a stage that ends at the share `end`, and usually takes this many steps. */
  begin(end: number, steps: number): void {
    this.#report((this.#share = this.#stage.end));
    this.#stage = { end, steps };
  }

  /** Each step covers the same part of what is left, so a long stage never runs past its end. */
  step(): void {
    const { end, steps } = this.#stage;
    this.#report((this.#share += (end - this.#share) * Math.min(2 / steps, 1)));
  }
}
