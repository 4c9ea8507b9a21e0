import { SERVER_LIMITS, type ServerLimits } from '../protocol/limits.js';
import type { PutResult, SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import { checkRigSize } from '../protocol/rig-size.js';
import { DEFAULT_IDLE_SECONDS } from '../protocol/server-config.js';
import { overSetting, type ServiceError, unknownSession } from '../protocol/service-error.js';
import { covers } from '../protocol/session-patterns.js';
import { entranceTo } from './entrance.js';
import { Recordings } from './recording/recordings.js';
import type { Shelf } from './recording/shelf.js';
import { type ResidentOptions, Residents, shuttingDown } from './residents.js';
import { sameRig } from './same-rig.js';
import type { Entrance, FleetService, SessionCall, StateFilter } from './service.js';
import type { Session } from './session.js';
import { gather } from './slices.js';
import type { Subscriptions } from './subscriptions.js';
import { workerLost } from './worker-link.js';

export interface FleetOptions extends ResidentOptions {
  shelf: Shelf;
  limits?: Pick<ServerLimits, 'sessions' | 'ingestSockets'>;
  /** A session without sockets leaves memory after this long. */
  idleSeconds?: number;
}

/** Every session of a server. All are in the store, and those in use are also in memory, on a pool of worker threads. */
export class Fleet implements FleetService {
  readonly residents: Residents;
  readonly recordings: Recordings;
  readonly #options: FleetOptions;
  readonly #limits: NonNullable<FleetOptions['limits']>;
  readonly #beingCreated = new Set<string>();
  #sweeper: NodeJS.Timeout | undefined;

  constructor(options: FleetOptions) {
    this.#options = options;
    this.#limits = options.limits ?? SERVER_LIMITS;
    this.residents = new Residents(options);
    this.recordings = new Recordings(options.shelf, {
      woken: (id) => this.#session(id),
      inMemory: (id) => this.residents.get(id),
    });
  }

  get subscriptions(): Subscriptions {
    return this.residents.pool.subscriptions;
  }

  /** Sessions that are this server's alone, idle ones included. */
  get size(): number {
    return this.#options.store.owned;
  }

  async start(): Promise<void> {
    const idleMs = 1000 * (this.#options.idleSeconds ?? DEFAULT_IDLE_SECONDS);
    this.#sweeper = setInterval(() => this.#sweep(idleMs), idleMs / 4).unref();
    await this.ready();
  }

  async ready(): Promise<void> {
    if (this.residents.isClosed) throw shuttingDown();
    await this.residents.pool.ready();
  }

  async state(id: string): Promise<SessionState> {
    const { residents } = this;
    const session = residents.get(id);
    if (session) return session.state();
    const record = await residents.turns.run(id, () => residents.archive.record(id));
    if (residents.get(id)) return this.state(id);
    if (!record) throw this.#missing(id);
    return { id, ...record.state, sockets: 0, idle: true };
  }

  async states({ idle = true, only }: StateFilter = {}): Promise<SessionState[]> {
    const ids = new Set([
      ...(idle ? await this.#options.store.ids() : []),
      ...this.residents.all().map(({ id }) => id),
    ]);
    return gather([...ids].filter((id) => covers(only, id)).sort(), (id) => this.state(id));
  }

  put(id: string, rig: Rig): Promise<PutResult['result']> {
    return this.residents.claiming(
      id,
      async () => {
        const session = await this.residents.wake(id);
        if (!session) return this.#create(id, rig);
        session.usedAt = performance.now();
        if (sameRig(session.givenRig, rig)) return session.confirm().then(() => 'unchanged' as const);
        checkRigSize(rig);
        await session.replace(rig);
        return 'replaced';
      },
      { mayCreate: true },
    );
  }

  delete(id: string): Promise<void> {
    const { residents } = this;
    return residents.claiming(id, async () => {
      const session = residents.get(id);
      if (residents.isClosed || !(session ?? (await this.#options.store.has(id)))) throw this.#missing(id);
      await session?.recorder.stop('deleted');
      await (session ? session.removeFromStore() : residents.archive.remove(id));
      if (session) residents.evict(session, unknownSession(id));
    });
  }

  readonly call: SessionCall = async (id, method, ...argument) => (await this.#session(id)).call(method, ...argument);

  readonly change: SessionCall = async (id, method, ...argument) =>
    (await this.#session(id)).change(method, ...argument);

  async entrance(id: string, stream?: string): Promise<Entrance> {
    (await this.#session(id)).expectSocket();
    return this.entranceNow(id, stream);
  }

  /** For a socket that has waited for `entrance` before. */
  entranceNow(id: string, stream?: string): Entrance {
    return entranceTo(() => this.residents.get(id), stream, this.#limits.ingestSockets);
  }

  async close(): Promise<void> {
    clearInterval(this.#sweeper);
    await this.residents.close();
    await this.#options.shelf.close();
  }

  /** Brings it into memory if it is idle. */
  async #session(id: string): Promise<Session> {
    const { residents } = this;
    const session = residents.get(id) ?? (await residents.claiming(id, () => residents.wake(id)));
    if (!session) throw this.#missing(id);
    session.usedAt = performance.now();
    return session;
  }

  #missing(id: string): ServiceError {
    return this.residents.isClosed ? shuttingDown() : unknownSession(id);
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
      await (await this.residents.open(id, rig, { rig })).save();
    } finally {
      this.#beingCreated.delete(id);
    }
    return 'created';
  }

  #sweep(idleMs: number): void {
    for (const session of this.residents.all())
      if (session.sockets === 0 && performance.now() - session.usedAt > idleMs)
        void this.residents.retire(session, workerLost());
  }
}
