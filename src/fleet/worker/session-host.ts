import { InputError } from '../../protocol/input-error.js';
import { internalError, ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery } from '../../protocol/sockets.js';
import { startCollection } from '../common/collect.js';
import { workerLost } from '../common/errors.js';
import { serializeError } from '../common/serialized-error.js';
import type { PackedReport } from '../messages/packed-report.js';
import type { Batch, SessionInit, WorkerCommand, WorkerRequest, WorkerSettings } from '../messages/types.js';
import type { Watchdog } from '../messages/watchdog.js';
import { FairQueue } from './fair-queue.js';
import { HostedSession } from './hosted-session.js';
import { IngestJob } from './ingest-job.js';
import { Outbox, transferablesOf } from './outbox.js';

/** How long a worker computes before it posts its report and reads new commands. */
const SLICE_MS = 4;
/** Each second's health messages are spread over this many turns, so that building them never stalls the worker. */
export const HEALTH_TURNS = 10;
/** The calls that are answered even between the steps of a packet, so that a start holds up no list of sessions. */
const READING_CALLS = ['state', 'rig', 'history'];

interface Ingest {
  job: IngestJob;
  /** The requests that wait for the end of a packet's steps. */
  deferred: { requestId: number; request: WorkerRequest }[];
}

/** Runs all sessions of one worker, and shares the thread's time fairly among them. */
export class SessionHost {
  readonly #settings: WorkerSettings;
  readonly #watchdog: Watchdog;
  readonly #post: (report: PackedReport) => void;
  readonly #outbox = new Outbox();
  readonly #sessions = new Map<number, HostedSession>();
  readonly #subscriptions = new Map<number, StreamQuery>();
  readonly #ingests = new Map<number, Ingest>();
  readonly #jobs = new FairQueue<IngestJob>();
  /** The keys of the sessions that publish their health in each turn. */
  readonly #healthTurns = Array.from({ length: HEALTH_TURNS }, () => new Set<number>());
  #healthTurn = 0;
  #opened = 0;
  #sliceIsDue = false;

  constructor(settings: WorkerSettings, watchdog: Watchdog, post: (report: PackedReport) => void) {
    this.#settings = settings;
    this.#watchdog = watchdog;
    this.#post = post;
  }

  /** Whether any batch is unfinished. */
  get isBusy(): boolean {
    return this.#sliceIsDue;
  }

  receive(commands: WorkerCommand[]): void {
    for (const command of commands) this.#execute(command);
    this.#watchdog.kick();
    if (!this.#sliceIsDue) this.#runSlice();
  }

  /** Called `HEALTH_TURNS` times a second. Ticks are counted instead of time, so that a stall uses up nobody's wait. */
  tick(): void {
    for (const [key, { merge }] of this.#sessions) {
      if (!merge.isActive) continue;
      merge.tick(1 / HEALTH_TURNS);
      this.#enqueue(key);
    }
    this.#publishHealth();
    if (!this.#sliceIsDue && this.#jobs.size > 0) this.#runSlice();
  }

  /** Publishes the health of the sessions whose turn it is. */
  #publishHealth(): void {
    this.#healthTurn = (this.#healthTurn + 1) % HEALTH_TURNS;
    for (const key of this.#healthTurns[this.#healthTurn]) {
      const session = this.#sessions.get(key) as HostedSession;
      this.#watchdog.kick(key);
      try {
        session.publishHealth();
      } catch (error) {
        this.#recoverFrom(error, session);
      }
    }
    this.#report();
  }

  #execute(command: WorkerCommand): void {
    switch (command.type) {
      case 'request':
        return this.#answer(command.requestId, command.request);
      case 'batch':
        return this.#enqueue(command.key, command.batch);
      case 'remove':
        for (const { requestId } of this.#ingests.get(command.key)?.deferred ?? [])
          this.#outbox.answers.push({ requestId, error: serializeError(workerLost()) });
        this.#sessions.delete(command.key);
        this.#ingests.delete(command.key);
        this.#jobs.forget(command.key);
        for (const keys of this.#healthTurns) keys.delete(command.key);
        return;
      case 'collect':
        return void setImmediate(startCollection);
      case 'subscribe':
        this.#subscriptions.set(command.subscriber, command.query);
        return this.#sessions.forEach(({ subscribers }) => subscribers.add(command.subscriber, command.query));
      case 'unsubscribe':
        this.#subscriptions.delete(command.subscriber);
        return this.#sessions.forEach(({ subscribers }) => subscribers.remove(command.subscriber));
    }
  }

  #answer(requestId: number, request: WorkerRequest): void {
    const session = request.type === 'call' ? this.#sessions.get(request.key) : undefined;
    if (request.type === 'call' && session?.isBusy && !READING_CALLS.includes(request.method))
      return void this.#ingests.get(request.key)?.deferred.push({ requestId, request });
    if (request.type !== 'ping') this.#watchdog.kick(request.key);
    try {
      let value: unknown;
      if (request.type === 'open') value = this.#open(request.key, request.id, request.init);
      else if (request.type === 'call') value = session?.[request.method](request.argument as never);
      // The value is cloned now, because the estimator may change it before the report is posted.
      this.#outbox.answers.push({ requestId, value: structuredClone(value, { transfer: transferablesOf(value) }) });
    } catch (thrown) {
      const error = session
        ? this.#recoverFrom(thrown, session)
        : this.#toClientError(thrown, 'id' in request ? request.id : '');
      this.#outbox.answers.push({ requestId, error: serializeError(error) });
    }
  }

  #open(key: number, id: string, init: SessionInit): string | undefined {
    const session = new HostedSession(id, init, this.#settings, this.#outbox);
    for (const [subscriber, query] of this.#subscriptions) session.subscribers.add(subscriber, query);
    this.#sessions.set(key, session);
    this.#ingests.set(key, this.#createIngest(key, session));
    this.#healthTurns[this.#opened++ % HEALTH_TURNS].add(key);
    return init.isRestored ? session.publishRestoreEvent() : undefined;
  }

  #createIngest(key: number, session: HostedSession): Ingest {
    const deferred: Ingest['deferred'] = [];
    const job = new IngestJob({
      key,
      session,
      outbox: this.#outbox,
      watchdog: this.#watchdog,
      recoverFrom: (error) => this.#recoverFrom(error, session),
      onSettled: () => deferred.splice(0).forEach(({ requestId, request }) => this.#answer(requestId, request)),
    });
    return { job, deferred };
  }

  #enqueue(key: number, batch?: Batch): void {
    const job = this.#ingests.get(key)?.job;
    if (!job) return;
    if (batch) job.add(batch);
    this.#jobs.add(key, job);
  }

  /** Any error but an InputError is a bug in the server. It goes to the log, and the client gets an internal error. */
  #toClientError(error: unknown, session: string): InputError | ServiceError {
    if (error instanceof InputError) return error;
    this.#outbox.faults.push({ session, stack: (error instanceof Error && error.stack) || String(error) });
    return internalError('the estimator failed, and has lost its state');
  }

  #recoverFrom(thrown: unknown, session: HostedSession): InputError | ServiceError {
    const error = this.#toClientError(thrown, session.id);
    try {
      if (error instanceof ServiceError) session.recover();
    } catch (again) {
      this.#toClientError(again, session.id);
    }
    return error;
  }

  #runSlice(): void {
    let now = performance.now();
    const deadline = now + SLICE_MS;
    const turn = (job: IngestJob): { milliseconds: number; done: boolean } => {
      const progress = job.run(now, deadline);
      this.#outbox.progress(progress);
      now += 1000 * progress.busy;
      return { milliseconds: 1000 * progress.busy, done: job.isDone };
    };
    while (this.#jobs.size > 0 && now < deadline) this.#jobs.serve(turn);
    this.#report();
    this.#sliceIsDue = this.#jobs.size > 0;
    if (this.#sliceIsDue) setImmediate(() => this.#runSlice());
  }

  #report(): void {
    this.#watchdog.kick();
    const report = this.#outbox.take();
    if (report) this.#post(report);
  }
}
