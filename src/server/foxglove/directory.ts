import { setTimeout as sleep } from 'node:timers/promises';
import type { FleetService } from '../../fleet/service.js';
import { ServiceError } from '../../protocol/service-error.js';

type Watcher = (sessions: ReadonlySet<string>) => void;

/** A large fleet takes long to list, so the pause is also a multiple of that time. */
const PAUSE = { leastMs: 1000, factor: 5, mostMs: 10_000 };

/** The ids of the sessions that are not idle. One loop asks for all clients, and only while there are any. */
export class Directory {
  readonly #fleet: FleetService;
  readonly #watchers = new Set<Watcher>();
  #sessions: ReadonlySet<string> | undefined;
  #isPolling = false;

  constructor(fleet: FleetService) {
    this.#fleet = fleet;
  }

  /** Returns the function that ends the calls. */
  watch(watcher: Watcher): () => void {
    this.#watchers.add(watcher);
    if (this.#sessions) watcher(this.#sessions);
    if (!this.#isPolling) void this.#poll();
    return () => void this.#watchers.delete(watcher);
  }

  async #poll(): Promise<void> {
    this.#isPolling = true;
    while (this.#watchers.size > 0) {
      const start = performance.now();
      // While the fleet cannot answer, the channels stay as they are.
      const sessions = await this.#list().catch(() => undefined);
      if (sessions && !this.#isCurrent(sessions)) {
        this.#sessions = sessions;
        for (const watcher of this.#watchers) watcher(sessions);
      }
      const pause = Math.min(PAUSE.leastMs + PAUSE.factor * (performance.now() - start), PAUSE.mostMs);
      await sleep(pause, undefined, { ref: false });
    }
    [this.#isPolling, this.#sessions] = [false, undefined];
  }

  #isCurrent(sessions: Set<string>): boolean {
    return this.#sessions?.size === sessions.size && [...this.#sessions].every((id) => sessions.has(id));
  }

  async #list(): Promise<Set<string>> {
    const sessions = new Set((await this.#fleet.states({ idle: false })).map(({ id }) => id));
    const missing = [...(this.#sessions ?? [])].filter((id) => !sessions.has(id));
    await Promise.all(missing.map(async (id) => (await this.#isGone(id)) || sessions.add(id)));
    return sessions;
  }

  /** A session is also missing from the list while it moves to another worker or node. */
  #isGone(id: string): Promise<boolean> {
    return this.#fleet.state(id).then(
      ({ idle = false }) => idle,
      (error) => error instanceof ServiceError && error.code === 'unknown_session',
    );
  }
}
