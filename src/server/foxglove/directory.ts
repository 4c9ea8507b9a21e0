import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { FleetService } from '../../fleet/service.js';
import { ServiceError } from '../../protocol/service-error.js';

/** Each session's id, and the name of its map. */
export type Listing = ReadonlyMap<string, string | undefined>;

type Watcher = (sessions: Listing) => void;

/** A large fleet takes long to list, so the pause is also a multiple of that time. */
const PAUSE = { leastMs: 1000, factor: 5, mostMs: 10_000 };

/** The sessions that are not idle. One loop asks for all clients, and only while there are any. */
export class Directory {
  readonly #fleet: FleetService;
  readonly #watchers = new Set<Watcher>();
  #sessions: Listing | undefined;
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

  #isCurrent(sessions: Listing): boolean {
    return isDeepStrictEqual(this.#sessions, sessions);
  }

  async #list(): Promise<Listing> {
    const sessions = new Map(
      (await this.#fleet.states({ idle: false })).map(({ id, health }) => [id, health.map?.name]),
    );
    const missing = [...(this.#sessions ?? [])].filter(([id]) => !sessions.has(id));
    await Promise.all(missing.map(async ([id, map]) => (await this.#isGone(id)) || sessions.set(id, map)));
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
