import { SingleBar } from 'cli-progress';

const STEPS = 1000;

/** It draws itself only if standard error is a terminal. */
export class ProgressBar {
  // The terminal's modes stay as they are, so Ctrl-C needs no handler to restore them.
  readonly #bar = new SingleBar({
    format: '{bar} {percentage}%  {eta_formatted} left',
    clearOnComplete: true,
    linewrap: true,
    etaBuffer: 100,
  });
  #step: number | undefined;

  /** It starts at the first call: opening the files takes a while, which would spoil the estimate of the time left. */
  update(share: number): void {
    if (this.#step === undefined) this.#bar.start(STEPS, (this.#step = 0));
    if (share * STEPS >= this.#step + 1) this.#bar.update((this.#step = Math.floor(share * STEPS)));
  }

  /** A line on standard error, in the bar's place. */
  print(line: string): void {
    console.error(process.stderr.isTTY ? `\r\x1b[K${line}` : line);
  }

  stop(): void {
    this.#bar.stop();
  }
}
