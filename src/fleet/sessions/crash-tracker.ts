import type { StreamPosition } from '../messages/types.js';

/** A session's crashes are forgotten after this long without another. */
const MEMORY_MS = 600_000;
const MOST_POISON = 16;

export interface RestartPolicy {
  /** The packets that were being processed during a crash, which must be skipped. */
  poison: StreamPosition[];
  /** After two crashes, the session no longer shares a worker with others. */
  needsOwnWorker: boolean;
  /** After three crashes, the fault may lie in the session's state, so the checkpoint is not restored. */
  skipCheckpoint: boolean;
}

/** Remembers which sessions were running when workers crashed or hung, and decides how they are restarted. */
export class CrashTracker {
  readonly #histories = new Map<string, { crashes: number; at: number; poison: StreamPosition[] }>();

  record(id: string, position?: StreamPosition): void {
    const now = performance.now();
    for (const [other, { at }] of this.#histories) if (now - at > MEMORY_MS) this.#histories.delete(other);
    const { crashes = 0, poison = [] } = this.#histories.get(id) ?? {};
    this.#histories.set(id, {
      crashes: crashes + 1,
      at: now,
      poison: (position ? [...poison, position] : poison).slice(-MOST_POISON),
    });
  }

  policyFor(id: string): RestartPolicy {
    const history = this.#histories.get(id);
    const { crashes = 0, poison = [] } = history && performance.now() - history.at <= MEMORY_MS ? history : {};
    return { poison, needsOwnWorker: crashes >= 2, skipCheckpoint: crashes >= 3 };
  }
}
