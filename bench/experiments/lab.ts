// Runs trials over seeds, on every core.
import { type ChildProcess, fork } from 'node:child_process';
import { on } from 'node:events';
import { availableParallelism } from 'node:os';
import type { Drive, Job, Result, Variant } from './trial.js';

export interface Trial extends Variant {
  drive: Drive;
}

/** Progress in runs. */
export type Progress = (done: number, total: number) => void;

/** Trials with equal drives share their simulations, and equal trials are run once. */
export class Lab {
  readonly #seeds: number;
  readonly #results = new Map<string, Result[]>();
  readonly #workers: ChildProcess[];

  constructor(seeds: number) {
    this.#seeds = seeds;
    this.#workers = Array.from({ length: availableParallelism() }, () =>
      fork(new URL('worker.js', import.meta.url), { serialization: 'advanced' }),
    );
  }

  /** One for each seed, once it has been run. */
  resultsOf({ drive, ...variant }: Trial): Result[] {
    return this.#results.get(JSON.stringify([drive, variant])) ?? [];
  }

  async run(trials: Trial[], progress: Progress): Promise<void> {
    const jobs = this.#plan(trials);
    const total = jobs.reduce((sum, { variants }) => sum + variants.length, 0);
    let done = 0;
    const work = async (worker: ChildProcess): Promise<void> => {
      const results = on(worker, 'message', { close: ['exit'] }) as AsyncIterator<[Result]>;
      for (let job = jobs.shift(); job; job = jobs.shift()) {
        worker.send(job);
        for (const variant of job.variants) {
          const next = await results.next();
          if (next.done) throw new Error(`A worker ended in ${JSON.stringify(job)}`);
          this.resultsOf({ drive: job.drive, ...variant })[job.seed - 1] = next.value[0];
          progress(++done, total);
        }
      }
      await results.return?.();
    };
    await Promise.all(this.#workers.map(work));
  }

  close(): void {
    for (const worker of this.#workers) worker.kill();
  }

  #plan(trials: Trial[]): Job[] {
    const drives = new Map<string, Omit<Job, 'seed'>>();
    for (const { drive, ...variant } of trials) {
      const key = JSON.stringify([drive, variant]);
      if (this.#results.has(key)) continue;
      this.#results.set(key, []);
      const shared = drives.get(JSON.stringify(drive)) ?? { drive, variants: [] };
      shared.variants.push(variant);
      drives.set(JSON.stringify(drive), shared);
    }
    return [...drives.values()].flatMap((job) =>
      Array.from({ length: this.#seeds }, (_, k) => ({ ...job, seed: k + 1 })),
    );
  }
}
