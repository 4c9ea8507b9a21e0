import { dateNow } from '../../protocol/date.js';
import type { Rig } from '../../protocol/rig.js';
import { DEFAULT_CHECKPOINT_SECONDS } from '../../protocol/server-config.js';
import type { ServiceError } from '../../protocol/service-error.js';
import { SessionMovedError, shuttingDown, workerLost } from '../common/errors.js';
import { KeyedQueue } from '../common/keyed-queue.js';
import type { Archive } from '../history/archive.js';
import { BlockOutbox } from '../history/block-outbox.js';
import { storedTailOf } from '../history/tail.js';
import { type LoadedMaps, type MapHold, MapNotLoaded } from '../maps/loaded-maps.js';
import type { SessionInit } from '../messages/types.js';
import type { WorkerTask } from '../messages/watchdog.js';
import { expectedLoad } from '../pool/load.js';
import { WorkerPool, type WorkerPoolOptions } from '../pool/worker-pool.js';
import { CheckpointStore } from '../storage/checkpoint-store.js';
import { originOf, type SessionRecord } from '../storage/formats.js';
import type { Store } from '../storage/store.js';
import { CrashTracker } from './crash-tracker.js';
import { sameRig } from './same-rig.js';
import { Session } from './session.js';

export interface ActiveSessionsOptions extends WorkerPoolOptions {
  store: Store;
  archive?: Archive;
  checkpointSeconds?: number;
}

/** The sessions that are in memory and on a worker. It loads them from the store, and unloads them again. */
export class ActiveSessions {
  readonly pool: WorkerPool<Session>;
  readonly checkpointStore: CheckpointStore;
  /** Serializes, for each id, the operations that bring a session into memory or take it out. */
  readonly queue = new KeyedQueue();
  readonly #options: ActiveSessionsOptions;
  readonly #maps: LoadedMaps;
  readonly #sessions = new Map<string, Session>();
  readonly #crashes = new CrashTracker();
  #nextKey = 0;
  #isClosed = false;

  constructor(options: ActiveSessionsOptions, maps: LoadedMaps) {
    this.#options = options;
    this.#maps = maps;
    this.pool = new WorkerPool(options, {
      onDeath: (lost, task) => this.#restoreAfterCrash(lost, task),
      mayPublish: (id) => options.store.owns(id),
    });
    this.checkpointStore = new CheckpointStore(options.store, options.observer);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get(id: string): Session | undefined {
    return this.#sessions.get(id);
  }

  all(): Session[] {
    return [...this.#sessions.values()];
  }

  /**
   * Queues `task`, and runs it under a claim in the store. The claim is released unless the session is then active. A
   * task that needs a map runs again once that is loaded. It waits outside the queue, which listings pass through too.
   */
  async withClaim<Result>(id: string, task: () => Promise<Result>, { mayCreate = false } = {}): Promise<Result> {
    const holds: MapHold[] = [];
    try {
      for (;;) {
        try {
          return await this.#runClaimed(id, task, mayCreate);
        } catch (error) {
          if (!(error instanceof MapNotLoaded)) throw error;
          holds.push(await this.#maps.load(error.mapName));
        }
      }
    } finally {
      for (const hold of holds) hold.release();
    }
  }

  /** Call it only in a task of `withClaim`, before that changes anything. */
  holdMapOf({ map }: Rig): MapHold | undefined {
    return map === undefined ? undefined : this.#maps.hold(map);
  }

  #runClaimed<Result>(id: string, task: () => Promise<Result>, mayCreate: boolean): Promise<Result> {
    const { store } = this.#options;
    return this.queue.run(id, async () => {
      if (!this.#sessions.has(id)) {
        if (this.#isClosed) throw shuttingDown();
        await store.claim(id, { mayCreate });
      }
      try {
        return await task();
      } finally {
        if (!this.#sessions.has(id)) await store.release(id);
      }
    });
  }

  /**
   * Loads a session from the store. After a worker's crash, `givenRig` is the rig that the session had. It is used if
   * the stored rig differs, as happens when the store has been refusing writes.
   */
  async activate(id: string, givenRig?: Rig): Promise<Session | undefined> {
    if (this.#sessions.has(id)) return this.#sessions.get(id);
    if (givenRig && !(await this.#options.store.has(id))) return undefined;
    const record = await this.checkpointStore.record(id);
    const tail = storedTailOf(record);
    const history = { firstKey: tail?.firstKey ?? 0, tail };
    if (givenRig && !(record && sameRig(record.rig, givenRig)))
      return this.open(id, givenRig, { rig: { ...givenRig, initialState: undefined }, history, isRestored: true });
    if (!record) return undefined;
    const { poison, skipCheckpoint } = this.#crashes.policyFor(id);
    const checkpoint = skipCheckpoint ? undefined : await this.checkpointStore.checkpoint(id);
    const init = { rig: record.calibrated, origin: originOf(record), checkpoint, poison, history, isRestored: true };
    return this.open(id, record.rig, init, record);
  }

  async open(id: string, rig: Rig, init: SessionInit, record?: SessionRecord): Promise<Session> {
    if (this.#isClosed) throw shuttingDown();
    const { store, observer, checkpointSeconds = DEFAULT_CHECKPOINT_SECONDS } = this.#options;
    const archive = this.#options.archive?.isOn ? this.#options.archive : undefined;
    const { needsOwnWorker } = this.#crashes.policyFor(id);
    // Tried first, since picking a worker may start one.
    this.holdMapOf(rig)?.release();
    const worker = this.pool.pick({ load: expectedLoad(rig), isNew: !init.isRestored, needsOwnWorker });
    const [key, mapHold] = [this.#nextKey++, this.holdMapOf(rig)];
    const session: Session = new Session({
      id,
      key,
      rig,
      mapHold,
      badPackets: record?.state.badPackets ?? 0,
      activity: record ? record.activity : { change: dateNow() },
      worker,
      observer,
      checkpointSeconds,
      checkpointStore: this.checkpointStore,
      blockOutbox: archive && new BlockOutbox(id, archive),
      onMoved: () => this.evict(session, new SessionMovedError()),
    });
    this.pool.add(session);
    try {
      const damage = (await worker.request({
        type: 'open',
        key,
        id,
        init: { ...init, map: mapHold?.map, history: archive && init.history },
      })) as string | undefined;
      if (!this.pool.has(session)) throw workerLost();
      if (!store.owns(id)) throw new SessionMovedError();
      if (damage) observer.damaged(id, 'checkpoint', new Error(damage));
    } catch (error) {
      session.end(workerLost());
      this.pool.remove(session);
      throw error;
    }
    this.#sessions.set(id, session);
    // Restoring has added an event to the session's history.
    if (archive && init.isRestored) session.markDirty();
    return session;
  }

  /** Saves a session and removes it from memory, unless it is used in the meantime. Resolves with whether it left. */
  deactivate(session: Session, reason: ServiceError): Promise<boolean> {
    const { id, usedAt } = session;
    const isUnused = (): boolean =>
      session.sockets === 0 && session.isDrained && session.usedAt === usedAt && this.#sessions.get(id) === session;
    return this.queue.run(id, async () => {
      if (!isUnused() || !(await session.saveIfDirty()) || !isUnused()) return false;
      await session.recorder.stop('idle');
      if (!isUnused()) return false;
      this.evict(session, reason);
      await this.#options.store.release(id);
      return true;
    });
  }

  /** Removes a session from memory at once, without saving it. */
  evict(session: Session, reason: ServiceError): void {
    if (this.#sessions.get(session.id) !== session) return;
    this.#sessions.delete(session.id);
    session.end(reason);
    this.pool.remove(session);
    this.checkpointStore.forget(session.id);
    this.#options.observer.sessionRemoved(session.id);
  }

  /** Finishes the frames that have arrived, saves every session, and stops the workers. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const sessions = this.all();
    await Promise.all(sessions.map((session) => session.drain()));
    await Promise.all(sessions.flatMap((session) => [session.recorder.stop('shutdown'), session.saveIfDirty()]));
    for (const session of this.all()) this.evict(session, shuttingDown());
    await this.pool.close();
  }

  /**
   * Restores a dead worker's sessions. Their sockets close, so that robots resend what the checkpoints do not cover.
   */
  #restoreAfterCrash(lost: Session[], task?: WorkerTask): void {
    for (const session of lost) {
      const { id, key, givenRig } = session;
      if (key === task?.key) this.#crashes.record(id, session.streamPositionOf(task));
      // A session that was still being opened is not retried, or a checkpoint that crashes workers would do so for
      // ever.
      if (this.#sessions.get(id) !== session) continue;
      this.evict(session, workerLost());
      this.withClaim(id, () => this.activate(id, givenRig)).catch(() => undefined);
    }
  }
}
