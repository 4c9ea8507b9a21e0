import { dateNow } from '../protocol/date.js';
import { SERVER_LIMITS, type ServerLimits } from '../protocol/limits.js';
import type { PutResult, SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import { checkRigSize } from '../protocol/rig-size.js';
import { DEFAULT_IDLE_SECONDS } from '../protocol/server-config.js';
import { overSetting, type ServiceError, unknownSession } from '../protocol/service-error.js';
import { covers } from '../protocol/session-patterns.js';
import type { Admission } from './common/connections.js';
import { startCollection } from './common/collect.js';
import { shuttingDown, workerLost } from './common/errors.js';
import { mapFulfilled } from './common/slices.js';
import type { Archive } from './history/archive.js';
import type { Range } from './history/block.js';
import type { FoundPose } from './history/recent-poses.js';
import { readTail } from './history/read-tail.js';
import { storedTailOf, type Tail } from './history/tail.js';
import { type MapLimits, Maps } from './maps/maps.js';
import type { Subscriptions } from './pool/subscriptions.js';
import type { RecordingStore } from './recording/recording-store.js';
import { Recordings } from './recording/recordings.js';
import type { FleetService, SessionCall, StateFilter } from './service.js';
import { ActiveSessions, type ActiveSessionsOptions } from './sessions/active-sessions.js';
import { Activity } from './sessions/activity.js';
import { admissionTo } from './sessions/admission.js';
import { sameRig } from './sessions/same-rig.js';
import type { Session } from './sessions/session.js';
import type { SessionRecord } from './storage/formats.js';

export interface FleetOptions extends ActiveSessionsOptions {
  recordingStore: RecordingStore;
  limits?: Pick<ServerLimits, 'sessions' | 'ingestSockets'> & MapLimits;
  /** A session without sockets leaves memory after being unused for this long. */
  idleSeconds?: number;
}

/** How long a map outlasts its last session in memory, unless idleSeconds is less. */
const MAP_LINGER_SECONDS = 10;
/** A deletion that has waited this long for its backlog does not wait for its history too, or the client would give up. */
const LONGEST_DELETE_MS = 5000;
/** A smaller map is left to the collections that come by themselves. */
const COLLECTED_MAP_BYTES = 2 ** 23;

/** All sessions of one server. Each is in the store, and the active ones also run on a pool of worker threads. */
export class Fleet implements FleetService {
  readonly activeSessions: ActiveSessions;
  readonly recordings: Recordings;
  readonly maps: Maps;
  readonly #options: FleetOptions;
  readonly #limits: NonNullable<FleetOptions['limits']>;
  readonly #beingCreated = new Set<string>();
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(options: FleetOptions) {
    this.#options = options;
    this.#limits = options.limits ?? SERVER_LIMITS;
    this.maps = new Maps({
      store: options.store.maps,
      observer: options.observer,
      limits: this.#limits,
      users: this,
      lingerMs: 1000 * Math.min(MAP_LINGER_SECONDS, options.idleSeconds ?? Infinity),
      onDrop: (bytes) => bytes >= COLLECTED_MAP_BYTES && setImmediate(() => this.#collect()),
    });
    this.activeSessions = new ActiveSessions(options, this.maps.loaded);
    this.recordings = new Recordings(options.recordingStore, {
      withSession: (id, task) => this.#withSession(id, task),
      active: (id) => this.activeSessions.get(id),
    });
  }

  get archive(): Archive | undefined {
    return this.#options.archive;
  }

  get subscriptions(): Subscriptions {
    return this.activeSessions.pool.subscriptions;
  }

  /** The number of sessions that this server owns, including idle ones. */
  get size(): number {
    return this.#options.store.owned;
  }

  async start(): Promise<void> {
    const idleMs = 1000 * (this.#options.idleSeconds ?? DEFAULT_IDLE_SECONDS);
    this.#idleTimer = setInterval(() => this.#deactivateIdle(idleMs), idleMs / 4).unref();
    await Promise.all([this.ready(), this.maps.tidy()]);
  }

  async ready(): Promise<void> {
    if (this.activeSessions.isClosed) throw shuttingDown();
    await this.activeSessions.pool.ready();
  }

  state(id: string): Promise<SessionState> {
    return this.#read(
      id,
      (session) => session.state(),
      (record) => {
        if (!record) throw this.#missing(id);
        return { id, ...record.state, ...new Activity(record.activity).state, sockets: 0, idle: true };
      },
    );
  }

  historyTail(id: string, range?: Range): Promise<Tail | FoundPose> {
    return this.#read(
      id,
      (session) => session.call('history', range),
      async (record) => {
        if (!record && !(await this.#options.store.has(id))) throw this.#missing(id);
        return readTail(id, storedTailOf(record), this.activeSessions.checkpointStore, this.archive?.store);
      },
    );
  }

  async states({ idle = true, only }: StateFilter = {}): Promise<SessionState[]> {
    const ids = new Set([
      ...(idle ? await this.#options.store.ids() : []),
      ...this.activeSessions.all().map(({ id }) => id),
    ]);
    return mapFulfilled([...ids].filter((id) => covers(only, id)).sort(), (id) => this.state(id));
  }

  put(id: string, rig: Rig): Promise<PutResult['result']> {
    return this.activeSessions.withClaim(
      id,
      async () => {
        const session = await this.activeSessions.activate(id);
        if (!session) return this.#withUse(id, rig, undefined, () => this.#create(id, rig));
        session.usedAt = performance.now();
        if (sameRig(session.givenRig, rig)) return session.saver.retryFailedSave().then(() => 'unchanged' as const);
        checkRigSize(rig);
        await session.drain();
        await this.#withUse(id, rig, session.givenRig, () => session.replace(rig, this.activeSessions.holdMapOf(rig)));
        return 'replaced';
      },
      { mayCreate: true },
    );
  }

  delete(id: string): Promise<string | undefined> {
    const { activeSessions } = this;
    return activeSessions.withClaim(id, async () => {
      const session = activeSessions.get(id);
      if (activeSessions.isClosed || !(session ?? (await this.#options.store.has(id)))) throw this.#missing(id);
      const map = await this.#mapOf(id);
      const deadline = performance.now() + LONGEST_DELETE_MS;
      await session?.drain();
      await session?.recorder.stop('deleted');
      const storageError = await (session
        ? session.saver.removeFromStore()
        : activeSessions.checkpointStore.remove(id));
      if (session) activeSessions.evict(session, unknownSession(id));
      await this.maps.removeUser(map, id);
      await this.archive?.remove(id, deadline - performance.now());
      return storageError;
    });
  }

  /** Whether the session's rig names the map. If it does not, the note of its use is removed. */
  confirmUse(id: string, map: string): Promise<boolean> {
    // The claim also covers a session that is only being created.
    return this.activeSessions.withClaim(id, () => this.#confirmUse(id, map), { mayCreate: true });
  }

  readonly call: SessionCall = async (id, method, ...argument) => (await this.#session(id)).call(method, ...argument);

  readonly change: SessionCall = async (id, method, ...argument) =>
    (await this.#session(id)).change(method, ...argument);

  async admission(id: string, stream?: string): Promise<Admission> {
    (await this.#session(id)).expectSocket();
    return this.admissionNow(id, stream);
  }

  /** Like `admission`, but does not activate the session. It serves a socket that was admitted earlier. */
  admissionNow(id: string, stream?: string): Admission {
    return admissionTo(() => this.activeSessions.get(id), stream, this.#limits.ingestSockets);
  }

  async close(): Promise<void> {
    clearInterval(this.#idleTimer);
    await this.maps.close();
    await this.activeSessions.close();
    await this.archive?.close();
    await this.#options.recordingStore.close();
  }

  /** Reads from the session if it is active, and else from its stored record, without activating it. */
  async #read<Result>(
    id: string,
    ofSession: (session: Session) => Promise<Result>,
    ofRecord: (record: SessionRecord | undefined) => Result | Promise<Result>,
  ): Promise<Result> {
    const { activeSessions } = this;
    const record = activeSessions.get(id)
      ? undefined
      : await activeSessions.queue.run(id, () => activeSessions.checkpointStore.record(id));
    const session = activeSessions.get(id);
    return session ? ofSession(session) : ofRecord(record);
  }

  /** Returns the session, and activates it first if it is idle. */
  async #session(id: string): Promise<Session> {
    const { activeSessions } = this;
    const session = activeSessions.get(id) ?? (await activeSessions.withClaim(id, () => activeSessions.activate(id)));
    if (!session) throw this.#missing(id);
    session.usedAt = performance.now();
    return session;
  }

  /** Runs `task` while the session cannot be deleted, replaced or unloaded. */
  #withSession<Result>(id: string, task: (session: Session) => Promise<Result>): Promise<Result> {
    const { activeSessions } = this;
    return activeSessions.withClaim(id, async () => {
      const session = await activeSessions.activate(id);
      if (!session || activeSessions.isClosed) throw this.#missing(id);
      session.usedAt = performance.now();
      return task(session);
    });
  }

  async #mapOf(id: string): Promise<string | undefined> {
    const { activeSessions } = this;
    return (activeSessions.get(id)?.givenRig ?? (await activeSessions.checkpointStore.record(id))?.rig)?.map;
  }

  async #confirmUse(id: string, map: string): Promise<boolean> {
    const isUsed = (await this.#mapOf(id)) === map;
    if (!isUsed) await this.maps.removeUser(map, id);
    return isUsed;
  }

  /** Notes a rig's use of its map before the session takes the rig, and afterwards keeps the note that is true. */
  async #withUse<Result>(id: string, rig: Rig, before: Rig | undefined, take: () => Promise<Result>): Promise<Result> {
    if (rig.map === before?.map) return take();
    if (rig.map !== undefined) await this.maps.addUser(rig.map, id);
    try {
      return await take();
    } finally {
      for (const map of [rig.map, before?.map]) if (map) await this.#confirmUse(id, map).catch(() => undefined);
    }
  }

  #collect(): void {
    this.activeSessions.pool.broadcast({ type: 'collect' });
    startCollection();
  }

  #missing(id: string): ServiceError {
    return this.activeSessions.isClosed ? shuttingDown() : unknownSession(id);
  }

  async #create(id: string, rig: Rig): Promise<'created'> {
    checkRigSize(rig);
    const { store } = this.#options;
    const { sessions: most } = this.#limits;
    try {
      const [size, isKnown] = await Promise.all([store.count(this.#beingCreated.add(id)), store.has(id)]);
      if (size > most && !isKnown) {
        const excess = { found: `the server has ${size - 1} sessions`, fix: 'DELETE those that are no longer needed' };
        throw overSetting('sessions', most, { code: 'server_full', ...excess });
      }
      // A session whose record was damaged keeps its history.
      const history = { firstKey: isKnown ? 0 : dateNow() };
      await (await this.activeSessions.open(id, rig, { rig, history })).saver.save();
    } finally {
      this.#beingCreated.delete(id);
    }
    return 'created';
  }

  #deactivateIdle(idleMs: number): void {
    for (const session of this.activeSessions.all())
      if (session.sockets === 0 && performance.now() - session.usedAt > idleMs)
        void this.activeSessions.deactivate(session, workerLost());
  }
}
