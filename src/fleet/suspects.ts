import type { StreamPlace } from './commands.js';

/** Strikes that lie further apart have nothing to do with each other. */
const MEMORY_MS = 600_000;
const MOST_POISON = 16;

export interface Verdict {
  /** Packets not to be tried again. */
  poison: StreamPlace[];
  /** Twice is no accident: it must not share a worker. */
  isSuspect: boolean;
  /** Three times, and the fault may lie in its state. */
  isCheckpointSuspect: boolean;
}

/** The sessions that workers were busy with when they died or hung. */
export class Suspects {
  readonly #files = new Map<string, { strikes: number; at: number; poison: StreamPlace[] }>();

  charge(id: string, place?: StreamPlace): void {
    const now = performance.now();
    for (const [other, { at }] of this.#files) if (now - at > MEMORY_MS) this.#files.delete(other);
    const { strikes = 0, poison = [] } = this.#files.get(id) ?? {};
    this.#files.set(id, {
      strikes: strikes + 1,
      at: now,
      poison: (place ? [...poison, place] : poison).slice(-MOST_POISON),
    });
  }

  verdict(id: string): Verdict {
    const file = this.#files.get(id);
    const { strikes = 0, poison = [] } = file && performance.now() - file.at <= MEMORY_MS ? file : {};
    return { poison, isSuspect: strikes >= 2, isCheckpointSuspect: strikes >= 3 };
  }
}
