import { availableParallelism } from 'node:os';
import { DEFAULT_MAX_LOAD } from '../protocol/server-config.js';
import { unbundle } from './bundle.js';
import type { Report, WorkerSettings } from './commands.js';
import type { FleetObserver } from './peers.js';
import { place, roomBeside, totalLoad } from './placement.js';
import type { Errand } from './pulse.js';
import type { Session } from './session.js';
import { Subscriptions } from './subscriptions.js';
import { WorkerLink } from './worker-link.js';

export interface PoolOptions extends WorkerSettings {
  observer: FleetObserver;
  /** The most threads. They start as sessions need them. */
  workers?: number;
  /** The load up to which a worker takes new sessions. */
  maxLoad?: number;
  /** After this long on one packet or request, a worker is replaced. */
  hangSeconds?: number;
  workerScript?: URL;
}

export interface Wish {
  load: number;
  /** A session that exists is never refused. */
  isNew: boolean;
  /** It has stopped workers before, and gets one to itself. */
  isSuspect: boolean;
}

export interface PoolHooks {
  onDeath(lost: Session[], errand?: Errand): void;
  /** Asked for each message as it leaves, since a process may have been frozen while it lay in a queue. */
  mayPublish: (session: string) => boolean;
}

/** The worker threads, and the sessions on each. */
export class Pool {
  readonly subscriptions = new Subscriptions((command) => this.#workers.forEach((_, worker) => worker.send(command)));
  readonly #options: PoolOptions;
  readonly #hooks: PoolHooks;
  /** Each worker's sessions by key, those being opened included. */
  readonly #workers = new Map<WorkerLink, Map<number, Session>>();
  readonly #cells = new WeakSet<WorkerLink>();

  constructor(options: PoolOptions, hooks: PoolHooks) {
    this.#options = options;
    this.#hooks = hooks;
  }

  /** Of each running worker. The load is at real-time pace; the busy seconds are all that it has spent. */
  loads(): { load: number; sessions: number; busySeconds: number }[] {
    return [...this.#workers].map(([{ busySeconds }, sessions]) => ({
      load: totalLoad([...sessions.values()].filter(({ connected }) => connected)),
      sessions: sessions.size,
      busySeconds,
    }));
  }

  /** Resolves when a worker has loaded and answers. */
  async ready(): Promise<void> {
    const [worker = this.#start()] = this.#shared;
    await worker.request({ type: 'ping' });
  }

  /** The largest load that it would take on. */
  get room(): number {
    const { workers: most = availableParallelism(), maxLoad = DEFAULT_MAX_LOAD } = this.#options;
    const tenants = this.#tenants;
    if (tenants.length < most || tenants.some(({ length }) => length === 0)) return Infinity;
    return Math.max(...tenants.map((each) => roomBeside(each, maxLoad)));
  }

  /** An idle worker, else a new one if the pool has room, else the least loaded. Throws if the server is full. */
  pick({ load, isNew, isSuspect }: Wish): WorkerLink {
    const { workers: most = availableParallelism(), maxLoad = DEFAULT_MAX_LOAD } = this.#options;
    const workers = this.#shared;
    if (isSuspect && this.#workers.size - workers.length < most) {
      const cell = this.#start();
      this.#cells.add(cell);
      return cell;
    }
    const tenants = this.#tenants;
    const idle = tenants.findIndex(({ length }) => length === 0);
    if (idle >= 0) return workers[idle];
    return workers.length < most
      ? this.#start()
      : workers[place(tenants, { load, maxLoad: isNew ? maxLoad : Infinity })];
  }

  add(session: Session): void {
    this.#workers.get(session.worker)?.set(session.key, session);
  }

  has({ worker, key }: Session): boolean {
    return this.#workers.get(worker)?.has(key) ?? false;
  }

  remove({ worker, key }: Session): void {
    this.#workers.get(worker)?.delete(key);
    if (this.#cells.has(worker) && this.#workers.delete(worker)) void worker.stop();
  }

  async close(): Promise<void> {
    const workers = [...this.#workers.keys()];
    this.#workers.clear();
    await Promise.all(workers.map((worker) => worker.stop()));
  }

  get #shared(): WorkerLink[] {
    return [...this.#workers.keys()].filter((worker) => !this.#cells.has(worker));
  }

  get #tenants(): Session[][] {
    return this.#shared.map((worker) => [...(this.#workers.get(worker)?.values() ?? [])]);
  }

  #start(): WorkerLink {
    const {
      origin,
      warmUp,
      observer,
      hangSeconds,
      workerScript = new URL('worker/main.js', import.meta.url),
    } = this.#options;
    const sessions = new Map<number, Session>();
    const worker = new WorkerLink({
      script: workerScript,
      settings: { origin, warmUp },
      hangSeconds,
      onReport: (report) => this.#distribute(report, sessions),
      onDeath: (cause, errand) => {
        const lost = [...sessions.values()];
        observer.workerDied(
          cause,
          lost.map(({ id }) => id),
          errand && sessions.get(errand.key)?.id,
        );
        this.#workers.delete(worker);
        sessions.clear();
        this.#hooks.onDeath(lost, errand);
      },
    });
    for (const command of this.subscriptions.commands()) worker.send(command);
    this.#workers.set(worker, sessions);
    return worker;
  }

  #distribute(report: Report, sessions: Map<number, Session>): void {
    const messages = unbundle(report.messages);
    const { mayPublish } = this.#hooks;
    // Subscribers come first: `flushed` promises that the poses have been sent.
    this.subscriptions.deliver(report.addresses, messages, mayPublish);
    for (const [i, address] of report.addresses.entries()) {
      if (!('sender' in address)) continue;
      const session = sessions.get(address.key);
      if (session && mayPublish(session.id)) session.reply(address.sender, messages[i]);
    }
    for (const progress of report.progress) sessions.get(progress.key)?.advance(progress);
    for (const chunk of report.chunks) sessions.forEach(({ recorder }) => recorder.receive(chunk));
    for (const { session, event } of report.events) this.#options.observer.announced(session, event);
    for (const { session, stack } of report.faults) this.#options.observer.estimatorFailed(session, stack);
  }
}
