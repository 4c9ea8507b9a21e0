import type { Rig } from '../protocol/rig.js';
import { DEFAULT_CHECKPOINT_SECONDS } from '../protocol/server-config.js';
import { ServiceError } from '../protocol/service-error.js';
import type { Opening } from './commands.js';
import { KeyedQueue } from './keyed-queue.js';
import { expectedLoad } from './load.js';
import { until } from './patience.js';
import { Pool, type PoolOptions } from './pool.js';
import type { Errand } from './pulse.js';
import { Moved } from './refusal.js';
import { sameRig } from './same-rig.js';
import { Session } from './session.js';
import { Archive } from './storage/archive.js';
import { originOf } from './storage/formats.js';
import type { Store } from './storage/store.js';
import { Suspects } from './suspects.js';
import { workerLost } from './worker-link.js';

export interface ResidentOptions extends PoolOptions {
  store: Store;
  checkpointSeconds?: number;
}

/** At shutdown, how long frames that have come may still take. */
const DRAIN_MS = 5000;

export const shuttingDown = (): ServiceError =>
  new ServiceError('unavailable', 'the server is shutting down', 'Connect again when it is back.');

/** The sessions that are in memory, and their ways in and out of it. */
export class Residents {
  readonly pool: Pool;
  readonly archive: Archive;
  /** Whatever brings a session in or takes it out waits for its turn here. */
  readonly turns = new KeyedQueue();
  readonly #options: ResidentOptions;
  readonly #awake = new Map<string, Session>();
  readonly #suspects = new Suspects();
  #nextKey = 0;
  #isClosed = false;

  constructor(options: ResidentOptions) {
    this.#options = options;
    this.pool = new Pool(options, {
      onDeath: (lost, errand) => this.#rescue(lost, errand),
      mayPublish: (id) => options.store.holds(id),
    });
    this.archive = new Archive(options.store, options.observer);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get(id: string): Session | undefined {
    return this.#awake.get(id);
  }

  all(): Session[] {
    return [...this.#awake.values()];
  }

  /** Runs `task` in its turn, under a claim that is given up again unless the session is then in memory. */
  claiming<Result>(id: string, task: () => Promise<Result>, { mayCreate = false } = {}): Promise<Result> {
    const { store } = this.#options;
    return this.turns.run(id, async () => {
      if (!this.#awake.has(id)) {
        if (this.#isClosed) throw shuttingDown();
        await store.claim(id, { mayCreate });
      }
      try {
        return await task();
      } finally {
        if (!this.#awake.has(id)) await store.release(id);
      }
    });
  }

  /** @param givenRig of a session that has just lost its worker, in case the store has not been taking writes */
  async wake(id: string, givenRig?: Rig): Promise<Session | undefined> {
    if (this.#awake.has(id)) return this.#awake.get(id);
    if (givenRig && !(await this.#options.store.has(id))) return undefined;
    const record = await this.archive.record(id);
    if (givenRig && !(record && sameRig(record.rig, givenRig)))
      return this.open(id, givenRig, { rig: { ...givenRig, initialState: undefined }, isRestored: true });
    if (!record) return undefined;
    const { poison, isCheckpointSuspect } = this.#suspects.verdict(id);
    const checkpoint = isCheckpointSuspect ? undefined : await this.archive.checkpoint(id);
    const opening = { rig: record.calibrated, origin: originOf(record), checkpoint, poison, isRestored: true };
    return this.open(id, record.rig, opening, record.state.badPackets);
  }

  async open(id: string, rig: Rig, opening: Opening, badPackets = 0): Promise<Session> {
    if (this.#isClosed) throw shuttingDown();
    const { store, observer, checkpointSeconds = DEFAULT_CHECKPOINT_SECONDS } = this.#options;
    const { isSuspect } = this.#suspects.verdict(id);
    const worker = this.pool.pick({ load: expectedLoad(rig), isNew: !opening.isRestored, isSuspect });
    const key = this.#nextKey++;
    const session: Session = new Session({
      id,
      key,
      rig,
      badPackets,
      worker,
      observer,
      checkpointSeconds,
      archive: this.archive,
      onMoved: () => this.evict(session, new Moved()),
    });
    this.pool.add(session);
    try {
      const damage = (await worker.request({ type: 'open', key, id, opening })) as string | undefined;
      if (!this.pool.has(session)) throw workerLost();
      if (!store.holds(id)) throw new Moved();
      if (damage) observer.damaged(id, 'checkpoint', new Error(damage));
    } catch (error) {
      session.end(workerLost());
      this.pool.remove(session);
      throw error;
    }
    this.#awake.set(id, session);
    return session;
  }

  /** Stores the session and lets it go, unless something uses it before that is done. Resolves with whether it went. */
  retire(session: Session, reason: ServiceError): Promise<boolean> {
    const { id, usedAt } = session;
    const isUnused = (): boolean =>
      session.sockets === 0 && session.isDrained && session.usedAt === usedAt && this.#awake.get(id) === session;
    return this.turns.run(id, async () => {
      if (!isUnused() || !(await session.settle()) || !isUnused()) return false;
      await session.recorder.stop('idle');
      if (!isUnused()) return false;
      this.evict(session, reason);
      await this.#options.store.release(id);
      return true;
    });
  }

  /** At once, without storing it. */
  evict(session: Session, reason: ServiceError): void {
    if (this.#awake.get(session.id) !== session) return;
    this.#awake.delete(session.id);
    session.end(reason);
    this.pool.remove(session);
    this.archive.forget(session.id);
    this.#options.observer.sessionRemoved(session.id);
  }

  /** Finishes the frames that have come, and stores every session. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const sessions = this.all();
    await until(DRAIN_MS, () => sessions.every(({ isDrained }) => isDrained));
    await Promise.all(sessions.flatMap((session) => [session.recorder.stop('shutdown'), session.settle()]));
    for (const session of this.all()) this.evict(session, shuttingDown());
    await this.pool.close();
  }

  /** Their sockets close, so that robots send again what the checkpoints do not cover. */
  #rescue(lost: Session[], errand?: Errand): void {
    for (const session of lost) {
      const { id, key, givenRig } = session;
      if (key === errand?.key) this.#suspects.charge(id, session.placeOf(errand));
      // One that was only being opened is not tried again unasked, or a checkpoint that kills workers would do so for ever.
      if (this.#awake.get(id) !== session) continue;
      this.evict(session, workerLost());
      this.claiming(id, () => this.wake(id, givenRig)).catch(() => undefined);
    }
  }
}
