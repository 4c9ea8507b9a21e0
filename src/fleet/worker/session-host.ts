import { InputError } from '../../protocol/input-error.js';
import { internalError, ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery } from '../../protocol/sockets.js';
import { startCollection } from '../common/collect.js';
import { serializeError } from '../common/serialized-error.js';
import type { PackedReport } from '../messages/packed-report.js';
import type { Batch, SessionInit, WorkerCommand, WorkerRequest, WorkerSettings } from '../messages/types.js';
import type { Watchdog } from '../messages/watchdog.js';
import { BatchJob } from './batch-job.js';
import { FairQueue } from './fair-queue.js';
import { HostedSession } from './hosted-session.js';
import { Outbox, transferablesOf } from './outbox.js';

/** How long a worker computes before it posts its report and reads new commands. */
const SLICE_MS = 4;
/** Each second's health messages are spread over this many turns, so that building them never stalls the worker. */
export const HEALTH_TURNS = 10;

/** Runs all sessions of one worker, and shares the thread's time fairly among them. */
export class SessionHost {
  readonly #settings: WorkerSettings;
  readonly #watchdog: Watchdog;
  readonly #post: (report: PackedReport) => void;
  readonly #outbox = new Outbox();
  readonly #sessions = new Map<number, HostedSession>();
  readonly #subscriptions = new Map<number, StreamQuery>();
  readonly #jobs = new FairQueue<BatchJob>();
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

  /** Publishes the health of the sessions whose turn it is. */
  publishHealth(): void {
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
        this.#sessions.delete(command.key);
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
    this.#healthTurns[this.#opened++ % HEALTH_TURNS].add(key);
    return init.isRestored ? session.publishRestoreEvent() : undefined;
  }

  #enqueue(key: number, batch: Batch): void {
    const session = this.#sessions.get(key);
    if (!session) return;
    const recoverFrom = (error: unknown): InputError | ServiceError => this.#recoverFrom(error, session);
    this.#jobs.add(
      key,
      new BatchJob({ key, session, batch, outbox: this.#outbox, watchdog: this.#watchdog, recoverFrom }),
    );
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
    const turn = (job: BatchJob): { milliseconds: number; done: boolean } => {
      const progress = job.run(now, deadline);
      this.#outbox.progress(progress);
      now += 1000 * progress.busy;
      return { milliseconds: 1000 * progress.busy, done: job.done };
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
