// Runs trials on all cores, each rig only once.
import { Tinypool } from 'tinypool';
import type { Rig } from '../../protocol/rig.js';
import { cpuCount } from '../../system/cpu-count.js';
import type { Fit } from './fit.js';
import runTrial, { type Trial } from './run-trial.js';

export class Trials {
  readonly #pool: Tinypool | undefined;
  readonly #recording: Omit<Trial, 'rig'>;
  readonly #fits = new Map<string, Promise<Fit>>();
  readonly #onDone: () => void;

  constructor(recording: Omit<Trial, 'rig'>, threads = cpuCount(), onDone: () => void) {
    if (threads > 0)
      this.#pool = new Tinypool({
        filename: new URL('run-trial.js', import.meta.url).href,
        minThreads: threads,
        maxThreads: threads,
      });
    this.#recording = recording;
    this.#onDone = onDone;
  }

  get count(): number {
    return this.#fits.size;
  }

  fitOf(rig: Rig): Promise<Fit> {
    const key = JSON.stringify(rig);
    const fit = this.#fits.get(key) ?? this.#run({ ...this.#recording, rig }).finally(this.#onDone);
    // A failure reaches whoever awaits the fit, which may be later.
    fit.catch(() => undefined);
    this.#fits.set(key, fit);
    return fit;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#fits.values());
    await this.#pool?.destroy();
  }

  #run(trial: Trial): Promise<Fit> {
    return this.#pool ? (this.#pool.run(trial) as Promise<Fit>) : runTrial(trial);
  }
}
