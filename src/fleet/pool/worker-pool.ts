import { DEFAULT_MAX_LOAD } from '../../protocol/server-config.js';
import { cpuCount } from '../../system/cpu-count.js';
import type { FleetObserver } from '../common/observer.js';
import type { BatchProgress, RecordedChunk, WorkerCommand, WorkerReport, WorkerSettings } from '../messages/types.js';
import type { WorkerTask } from '../messages/watchdog.js';
import { place, type SessionLoad, spareCapacity, totalLoad } from './placement.js';
import { Subscriptions } from './subscriptions.js';
import { WorkerHandle } from './worker-handle.js';

export interface WorkerPoolOptions extends WorkerSettings {
  observer: FleetObserver;
  /** The largest number of shared worker threads. They start as sessions need them. */
  workers?: number;
  /** The load up to which a worker takes new sessions. */
  maxLoad?: number;
  /** A worker that spends this long on one packet or request is replaced. */
  hangSeconds?: number;
  workerScript?: URL;
}

export interface PlacementRequest {
  load: number;
  /** Only a new session can be refused for lack of capacity. */
  isNew: boolean;
  /** Whether the session has crashed workers before, and must be isolated from the others. */
  needsOwnWorker: boolean;
}

/** What the pool needs of a session: where it runs, and where its worker's output goes. */
export interface PooledSession extends SessionLoad {
  readonly id: string;
  readonly key: number;
  readonly worker: WorkerHandle;
  readonly recorder: { receive(chunk: RecordedChunk): void };
  reply(sender: number, message: Uint8Array): void;
  /** @param now by performance.now() */
  advance(progress: BatchProgress, now: number): void;
}

export interface WorkerPoolHooks<Session> {
  onDeath(lost: Session[], task?: WorkerTask): void;
  /** Checked for each message just before it is sent, since the session may have moved while the process was frozen. */
  mayPublish: (session: string) => boolean;
}

/** The worker threads, and the sessions that run on each. */
export class WorkerPool<Session extends PooledSession> {
  readonly subscriptions = new Subscriptions((command) => this.broadcast(command));
  readonly #options: WorkerPoolOptions;
  readonly #hooks: WorkerPoolHooks<Session>;
  readonly #mostWorkers: number;
  /** Each worker's sessions by key, including those that are still being opened. */
  readonly #workers = new Map<WorkerHandle, Map<number, Session>>();
  /** The workers that each run a single session with a history of crashes. */
  readonly #isolated = new WeakSet<WorkerHandle>();

  constructor(options: WorkerPoolOptions, hooks: WorkerPoolHooks<Session>) {
    this.#options = options;
    this.#hooks = hooks;
    this.#mostWorkers = options.workers ?? cpuCount();
  }

  /** Returns each running worker's load at real-time pace, its number of sessions and its total busy time. */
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

  /** The largest load that a new session may have and still be accepted. */
  get spareCapacity(): number {
    if (this.#freeWorker) return Infinity;
    return Math.max(...this.#shared.map((worker) => spareCapacity(this.#sessionsOn(worker), this.#maxLoad)));
  }

  /** Picks an idle worker, else a new one if more may start, else the least loaded. Throws if the server is full. */
  pick({ load, isNew, needsOwnWorker }: PlacementRequest): WorkerHandle {
    const workers = this.#shared;
    if (needsOwnWorker && this.#workers.size - workers.length < this.#mostWorkers) {
      const isolated = this.#start();
      this.#isolated.add(isolated);
      return isolated;
    }
    const free = this.#freeWorker;
    if (free) return free === 'new' ? this.#start() : free;
    const sessions = workers.map((worker) => this.#sessionsOn(worker));
    return workers[place(sessions, { load, maxLoad: isNew ? this.#maxLoad : Infinity })];
  }

  broadcast(command: WorkerCommand): void {
    for (const worker of this.#workers.keys()) worker.send(command);
  }

  add(session: Session): void {
    this.#workers.get(session.worker)?.set(session.key, session);
  }

  has({ worker, key }: Session): boolean {
    return this.#workers.get(worker)?.has(key) ?? false;
  }

  remove({ worker, key }: Session): void {
    this.#workers.get(worker)?.delete(key);
    if (this.#isolated.has(worker) && this.#workers.delete(worker)) void worker.stop();
  }

  async close(): Promise<void> {
    const workers = [...this.#workers.keys()];
    this.#workers.clear();
    await Promise.all(workers.map((worker) => worker.stop()));
  }

  get #shared(): WorkerHandle[] {
    return [...this.#workers.keys()].filter((worker) => !this.#isolated.has(worker));
  }

  /** A shared worker without sessions, or else 'new' if another may be started. */
  get #freeWorker(): WorkerHandle | 'new' | undefined {
    const workers = this.#shared;
    const idle = workers.find((worker) => this.#workers.get(worker)?.size === 0);
    return idle ?? (workers.length < this.#mostWorkers ? 'new' : undefined);
  }

  get #maxLoad(): number {
    return this.#options.maxLoad ?? DEFAULT_MAX_LOAD;
  }

  #sessionsOn(worker: WorkerHandle): Session[] {
    return [...(this.#workers.get(worker)?.values() ?? [])];
  }

  #start(): WorkerHandle {
    const {
      origin,
      warmUp,
      observer,
      hangSeconds,
      workerScript = new URL('../worker/main.js', import.meta.url),
    } = this.#options;
    const sessions = new Map<number, Session>();
    const worker = new WorkerHandle({
      script: workerScript,
      settings: { origin, warmUp },
      hangSeconds,
      onReport: (report) => this.#distribute(report, sessions),
      onDeath: (cause, task) => {
        const lost = [...sessions.values()];
        observer.workerDied(
          cause,
          lost.map(({ id }) => id),
          task && sessions.get(task.key)?.id,
        );
        this.#workers.delete(worker);
        sessions.clear();
        this.#hooks.onDeath(lost, task);
      },
    });
    for (const command of this.subscriptions.commands()) worker.send(command);
    this.#workers.set(worker, sessions);
    return worker;
  }

  #distribute({ publications, replies, progress, news }: WorkerReport, sessions: Map<number, Session>): void {
    const { mayPublish } = this.#hooks;
    // Subscribers are served before robots, because a `flushed` reply promises that the poses have been sent.
    this.subscriptions.deliver(publications, mayPublish);
    for (const { key, sender, bytes } of replies) {
      const session = sessions.get(key);
      if (session && mayPublish(session.id)) session.reply(sender, bytes);
    }
    const now = performance.now();
    for (const turn of progress) sessions.get(turn.key)?.advance(turn, now);
    if (!news) return;
    for (const chunk of news.chunks) sessions.forEach(({ recorder }) => recorder.receive(chunk));
    for (const { session, event } of news.events) this.#options.observer.estimatorEvent(session, event);
    for (const { session, stack } of news.faults) this.#options.observer.estimatorFailed(session, stack);
  }
}
