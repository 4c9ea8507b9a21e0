import { availableParallelism } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import type { PutResult, SessionState } from '../protocol/rest.js';
import type { Rig } from '../protocol/rig.js';
import { DEFAULT_MAX_LOAD } from '../protocol/server-config.js';
import { ServiceError, unknownSession } from '../protocol/service-error.js';
import { unbundle } from './bundle.js';
import type { Report, WorkerSettings } from './commands.js';
import { KeyedQueue } from './keyed-queue.js';
import { expectedLoad } from './load.js';
import type { FleetObserver } from './peers.js';
import { place, totalLoad } from './placement.js';
import { Session } from './session.js';
import { Subscriptions } from './subscriptions.js';
import { WorkerLink, workerLost } from './worker-link.js';

export interface FleetOptions extends WorkerSettings {
  observer: FleetObserver;
  /** The most threads. They start as sessions need them. */
  workers?: number;
  /** The load up to which a worker takes new sessions. */
  maxLoad?: number;
  workerScript?: URL;
}

export const shuttingDown = (): ServiceError =>
  new ServiceError('unavailable', 'the server is shutting down', 'Connect again when it is back.');

/** Through JSON, which makes -0 equal to 0. */
const sameRig = (a: Rig, b: Rig): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

/** Every session of a server, on a pool of worker threads. */
export class Fleet {
  readonly subscriptions = new Subscriptions((command) => this.#workers.forEach((_, worker) => worker.send(command)));
  readonly #options: FleetOptions;
  /** Each worker's sessions by key, those being created included. */
  readonly #workers = new Map<WorkerLink, Map<number, Session>>();
  readonly #sessions = new Map<string, Session>();
  readonly #changes = new KeyedQueue();
  #nextKey = 0;
  #closed = false;

  constructor(options: FleetOptions) {
    this.#options = options;
  }

  /** Of each running worker. The load is at real-time pace; the busy seconds are all that it has spent. */
  workerLoads(): { load: number; sessions: number; busySeconds: number }[] {
    return [...this.#workers].map(([{ busySeconds }, sessions]) => ({
      load: totalLoad([...sessions.values()].filter(({ connected }) => connected)),
      sessions: sessions.size,
      busySeconds,
    }));
  }

  /** Resolves when a worker has loaded and answers. */
  async ready(): Promise<void> {
    const [worker = this.#pickWorker(0)] = this.#workers.keys();
    await worker.request({ type: 'ping' });
  }

  /** Throws a ServiceError if there is none. */
  session(id: string): Session {
    const session = this.#sessions.get(id);
    if (!session) throw this.#closed ? shuttingDown() : unknownSession(id);
    return session;
  }

  /** In the order of the ids. A session that fails or ends meanwhile is left out. */
  async states(): Promise<SessionState[]> {
    const answers = await Promise.allSettled([...this.#sessions.keys()].sort().map((id) => this.session(id).state()));
    return answers.flatMap((answer) => (answer.status === 'fulfilled' ? [answer.value] : []));
  }

  put(id: string, rig: Rig): Promise<PutResult['result']> {
    return this.#changes.run(id, async () => {
      const session = this.#sessions.get(id);
      if (!session) {
        await this.#create(id, rig);
        return 'created';
      }
      if (sameRig(session.givenRig, rig)) return 'unchanged';
      await session.call('replace', rig);
      session.givenRig = rig;
      return 'replaced';
    });
  }

  delete(id: string): Promise<void> {
    return this.#changes.run(id, () => this.#remove(this.session(id), unknownSession(id)));
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const session of this.#sessions.values()) this.#remove(session, shuttingDown());
    const workers = [...this.#workers.keys()];
    this.#workers.clear();
    await Promise.all(workers.map((worker) => worker.stop()));
  }

  async #create(id: string, rig: Rig): Promise<void> {
    const [key, worker] = [this.#nextKey++, this.#pickWorker(expectedLoad(rig))];
    const session = new Session({ id, key, rig, worker, observer: this.#options.observer });
    this.#workers.get(worker)?.set(key, session);
    try {
      await worker.request({ type: 'create', key, id, rig });
    } catch (error) {
      this.#workers.get(worker)?.delete(key);
      throw error;
    }
    if (!this.#workers.has(worker)) throw workerLost();
    this.#sessions.set(id, session);
  }

  #remove(session: Session, reason: ServiceError): void {
    this.#sessions.delete(session.id);
    this.#workers.get(session.worker)?.delete(session.key);
    session.end(reason);
    this.#options.observer.sessionRemoved(session.id);
  }

  /** An idle worker, else a new one if the pool has room, else the least loaded. Throws if the server is full. */
  #pickWorker(load: number): WorkerLink {
    if (this.#closed) throw shuttingDown();
    const { workers: most = availableParallelism(), maxLoad = DEFAULT_MAX_LOAD } = this.#options;
    const workers = [...this.#workers.keys()];
    const tenants = [...this.#workers.values()].map((sessions) => [...sessions.values()]);
    const idle = tenants.findIndex(({ length }) => length === 0);
    if (idle >= 0) return workers[idle];
    return workers.length < most ? this.#startWorker() : workers[place(tenants, { load, maxLoad })];
  }

  #startWorker(): WorkerLink {
    const { origin, warmUp, observer, workerScript = new URL('worker/main.js', import.meta.url) } = this.#options;
    const sessions = new Map<number, Session>();
    const worker = new WorkerLink({
      script: workerScript,
      settings: { origin, warmUp },
      onReport: (report) => this.#distribute(report, sessions),
      onDeath: (cause) => {
        const lost = [...sessions.values()];
        this.#workers.delete(worker);
        for (const session of lost) this.#remove(session, workerLost());
        sessions.clear();
        observer.workerDied(
          cause,
          lost.map(({ id }) => id),
        );
      },
    });
    for (const command of this.subscriptions.commands()) worker.send(command);
    this.#workers.set(worker, sessions);
    return worker;
  }

  #distribute(report: Report, sessions: Map<number, Session>): void {
    const messages = unbundle(report.messages);
    // Subscribers come first: `flushed` promises that the poses have been sent.
    this.subscriptions.deliver(report.addresses, messages);
    for (const [i, address] of report.addresses.entries()) {
      if ('sender' in address) sessions.get(address.key)?.reply(address.sender, messages[i]);
    }
    for (const progress of report.progress) sessions.get(progress.key)?.advance(progress);
    for (const { session, event } of report.events) this.#options.observer.announced(session, event);
    for (const { session, stack } of report.faults) this.#options.observer.estimatorFailed(session, stack);
  }
}
