import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { PutResult, SessionState } from '../protocol/rest.js';
import { parseRig, type Rig } from '../protocol/rig.js';
import { checkRigSize } from '../protocol/rig-size.js';
import { DEFAULT_CHECKPOINT_SECONDS, DEFAULT_IDLE_SECONDS } from '../protocol/server-config.js';
import { overSetting, ServiceError, unknownSession } from '../protocol/service-error.js';
import { covers } from '../protocol/session-patterns.js';
import type { Opening } from './commands.js';
import { KeyedQueue } from './keyed-queue.js';
import { expectedLoad } from './load.js';
import { Pool, type PoolOptions } from './pool.js';
import type { Errand } from './pulse.js';
import type { Shelf } from './recording/shelf.js';
import { Session } from './session.js';
import { inSlices } from './slices.js';
import { Archive } from './storage/archive.js';
import { originOf } from './storage/formats.js';
import type { Store } from './storage/store.js';
import type { Subscriptions } from './subscriptions.js';
import { Suspects } from './suspects.js';
import { workerLost } from './worker-link.js';

export interface FleetOptions extends PoolOptions {
  store: Store;
  shelf: Shelf;
  /** Idle ones included. */
  maxSessions?: number;
  checkpointSeconds?: number;
  /** A session without sockets leaves memory after this long. */
  idleSeconds?: number;
}

/** At shutdown, how long frames that have come may still take. */
const DRAIN = { milliseconds: 5000, pollMs: 10 };

export const shuttingDown = (): ServiceError =>
  new ServiceError('unavailable', 'the server is shutting down', 'Connect again when it is back.');

/** Through JSON, which makes -0 equal to 0. */
const isSame = (a: Rig, b: Rig): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

/** One that an earlier release stored lacks the defaults of later keys. */
const sameRig = (known: Rig, rig: Rig): boolean => isSame(known, rig) || isSame(parseRig(known), parseRig(rig));

/** Every session of a server. All are in the store, and those in use are also in memory, on a pool of worker threads. */
export class Fleet {
  readonly pool: Pool;
  readonly archive: Archive;
  readonly shelf: Shelf;
  readonly #options: FleetOptions;
  readonly #ids = new Set<string>();
  readonly #beingCreated = new Set<string>();
  readonly #awake = new Map<string, Session>();
  readonly #changes = new KeyedQueue();
  readonly #suspects = new Suspects();
  #sweeper: NodeJS.Timeout | undefined;
  #nextKey = 0;
  #closed = false;

  constructor(options: FleetOptions) {
    this.#options = options;
    this.pool = new Pool(options, (lost, errand) => this.#rescue(lost, errand));
    this.archive = new Archive(options.store, options.observer);
    this.shelf = options.shelf;
  }

  get subscriptions(): Subscriptions {
    return this.pool.subscriptions;
  }

  /** Idle ones included. */
  get size(): number {
    return this.#ids.size;
  }

  async start(): Promise<void> {
    for (const id of await this.archive.ids()) this.#ids.add(id);
    const idleMs = 1000 * (this.#options.idleSeconds ?? DEFAULT_IDLE_SECONDS);
    this.#sweeper = setInterval(() => this.#sweep(idleMs), idleMs / 4).unref();
    await this.ready();
  }

  async ready(): Promise<void> {
    if (this.#closed) throw shuttingDown();
    await this.pool.ready();
  }

  /** Brings it into memory if it is idle. Rejects with a ServiceError if there is none. */
  async session(id: string): Promise<Session> {
    const session = this.#awake.get(id) ?? (await this.#changes.run(id, () => this.#wake(id)));
    if (!session) throw this.#missing(id);
    session.usedAt = performance.now();
    return session;
  }

  /** For a caller that has just awaited `session`, and cannot wait again. */
  inMemory(id: string): Session | undefined {
    return this.#awake.get(id);
  }

  /** An idle session stays out of memory. */
  async state(id: string): Promise<SessionState> {
    const session = this.#awake.get(id);
    if (session) return session.state();
    const record = await this.#changes.run(id, () => (this.#ids.has(id) ? this.archive.record(id) : undefined));
    if (this.#awake.has(id)) return this.state(id);
    if (!record) throw this.#missing(id);
    return { id, ...record.state, sockets: 0, idle: true };
  }

  /** In the order of the ids. A session that fails or ends meanwhile is left out. */
  async states({ idle = true, only }: { idle?: boolean; only?: string[] } = {}): Promise<SessionState[]> {
    const ids = [...(idle ? this.#ids : this.#awake.keys())].filter((id) => covers(only, id)).sort();
    const answers: PromiseSettledResult<SessionState>[] = [];
    for await (const slice of inSlices(ids))
      answers.push(...(await Promise.allSettled(slice.map((id) => this.state(id)))));
    return answers.flatMap((answer) => (answer.status === 'fulfilled' ? [answer.value] : []));
  }

  put(id: string, rig: Rig): Promise<PutResult['result']> {
    return this.#changes.run(id, async () => {
      const session = await this.#wake(id);
      if (!session) {
        await (await this.#create(id, rig)).save();
        return 'created';
      }
      session.usedAt = performance.now();
      if (sameRig(session.givenRig, rig)) return 'unchanged';
      checkRigSize(rig);
      await session.replace(rig);
      return 'replaced';
    });
  }

  delete(id: string): Promise<void> {
    return this.#changes.run(id, async () => {
      if (this.#closed || !this.#ids.delete(id)) throw this.#missing(id);
      await this.#awake.get(id)?.recorder.stop('deleted');
      const session = this.#awake.get(id);
      if (session) this.#evict(session, unknownSession(id));
      await this.archive.remove(id);
    });
  }

  /** Finishes the frames that have come, and stores every session. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    const sessions = [...this.#awake.values()];
    const deadline = performance.now() + DRAIN.milliseconds;
    while (sessions.some(({ isDrained }) => !isDrained) && performance.now() < deadline) await sleep(DRAIN.pollMs);
    await Promise.all(sessions.flatMap((session) => [session.recorder.stop('shutdown'), session.settle()]));
    for (const session of this.#awake.values()) this.#evict(session, shuttingDown());
    await Promise.all([this.pool.close(), this.shelf.close()]);
  }

  #missing(id: string): ServiceError {
    return this.#closed ? shuttingDown() : unknownSession(id);
  }

  async #create(id: string, rig: Rig): Promise<Session> {
    checkRigSize(rig);
    const { maxSessions = Infinity } = this.#options;
    const size = this.size + this.#beingCreated.size;
    if (size >= maxSessions && !this.#ids.has(id)) {
      const excess = { found: `the server has ${size} sessions`, fix: 'DELETE those that are no longer needed' };
      throw overSetting('sessions', maxSessions, { code: 'server_full', ...excess });
    }
    this.#beingCreated.add(id);
    return this.#open(id, rig, { rig }).finally(() => this.#beingCreated.delete(id));
  }

  /** @param givenRig of a session that has just lost its worker, in case the store has not been taking writes */
  async #wake(id: string, givenRig?: Rig): Promise<Session | undefined> {
    if (this.#awake.has(id) || !this.#ids.has(id)) return this.#awake.get(id);
    const record = await this.archive.record(id);
    if (givenRig && !(record && sameRig(record.rig, givenRig)))
      return this.#open(id, givenRig, { rig: { ...givenRig, initialState: undefined }, isRestored: true });
    if (!record) return undefined;
    const { poison, isCheckpointSuspect } = this.#suspects.verdict(id);
    const checkpoint = isCheckpointSuspect ? undefined : await this.archive.checkpoint(id);
    const opening = { rig: record.calibrated, origin: originOf(record), checkpoint, poison, isRestored: true };
    return this.#open(id, record.rig, opening, record.state.badPackets);
  }

  async #open(id: string, rig: Rig, opening: Opening, badPackets = 0): Promise<Session> {
    if (this.#closed) throw shuttingDown();
    const { observer, checkpointSeconds = DEFAULT_CHECKPOINT_SECONDS } = this.#options;
    const { isSuspect } = this.#suspects.verdict(id);
    const worker = this.pool.pick({ load: expectedLoad(rig), isNew: !opening.isRestored, isSuspect });
    const key = this.#nextKey++;
    const session = new Session({
      id,
      key,
      rig,
      badPackets,
      worker,
      observer,
      archive: this.archive,
      checkpointSeconds,
    });
    this.pool.add(session);
    try {
      const damage = (await worker.request({ type: 'open', key, id, opening })) as string | undefined;
      if (!this.pool.has(session)) throw workerLost();
      if (damage) observer.damaged(id, 'checkpoint', new Error(damage));
    } catch (error) {
      this.pool.remove(session);
      throw error;
    }
    this.#ids.add(id);
    this.#awake.set(id, session);
    return session;
  }

  #evict(session: Session, reason: ServiceError): void {
    this.#awake.delete(session.id);
    session.end(reason);
    this.pool.remove(session);
    this.#options.observer.sessionRemoved(session.id);
  }

  /** Their sockets close, so that robots send again what the checkpoints do not cover. */
  #rescue(lost: Session[], errand?: Errand): void {
    for (const session of lost) {
      const { id, key, givenRig } = session;
      if (key === errand?.key) this.#suspects.charge(id, session.placeOf(errand));
      // One that was only being opened is not tried again unasked, or a checkpoint that kills workers would do so for ever.
      if (this.#awake.get(id) !== session) continue;
      this.#evict(session, workerLost());
      this.#changes.run(id, () => this.#wake(id, givenRig)).catch(() => undefined);
    }
  }

  #sweep(idleMs: number): void {
    const isIdle = (session: Session): boolean =>
      session.sockets === 0 &&
      session.isDrained &&
      performance.now() - session.usedAt > idleMs &&
      this.#awake.get(session.id) === session;
    for (const session of [...this.#awake.values()].filter(isIdle)) {
      void this.#changes.run(session.id, async () => {
        if (!(await session.settle()) || !isIdle(session)) return;
        await session.recorder.stop('idle');
        if (isIdle(session)) this.#evict(session, workerLost());
      });
    }
  }
}
