import { InputError } from '../../protocol/input-error.js';
import { internalError, ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery } from '../../protocol/sockets.js';
import type { Batch, Command, Opening, Report, Request, WorkerSettings } from '../commands.js';
import type { Pulse } from '../pulse.js';
import { refusalOf } from '../refusal.js';
import { BatchJob } from './batch-job.js';
import { FairQueue } from './fair-queue.js';
import { HostedSession } from './hosted-session.js';
import { movableIn, Outbox } from './outbox.js';

/** How long a worker computes before it sends what it has and hears new commands. */
const SLICE_MS = 4;

/** All the sessions of one worker, which share its time fairly. */
export class Host {
  readonly #settings: WorkerSettings;
  readonly #pulse: Pulse;
  readonly #post: (report: Report) => void;
  readonly #outbox = new Outbox();
  readonly #sessions = new Map<number, HostedSession>();
  readonly #subscriptions = new Map<number, StreamQuery>();
  readonly #jobs = new FairQueue<BatchJob>();
  #sliceIsDue = false;

  constructor(settings: WorkerSettings, pulse: Pulse, post: (report: Report) => void) {
    this.#settings = settings;
    this.#pulse = pulse;
    this.#post = post;
  }

  receive(commands: Command[]): void {
    for (const command of commands) this.#obey(command);
    this.#pulse.beat();
    this.#scheduleSlice();
  }

  publishHealth(): void {
    for (const [key, session] of this.#sessions) {
      this.#pulse.beat(key);
      try {
        session.publishHealth();
      } catch (error) {
        this.#contain(error, session);
      }
    }
    this.#report();
  }

  #obey(command: Command): void {
    switch (command.type) {
      case 'request':
        return this.#answer(command.ticket, command.request);
      case 'batch':
        return this.#enqueue(command.key, command.batch);
      case 'remove':
        this.#sessions.delete(command.key);
        this.#jobs.forget(command.key);
        return;
      case 'subscribe':
        this.#subscriptions.set(command.subscriber, command.query);
        return this.#sessions.forEach(({ audience }) => audience.add(command.subscriber, command.query));
      case 'unsubscribe':
        this.#subscriptions.delete(command.subscriber);
        return this.#sessions.forEach(({ audience }) => audience.remove(command.subscriber));
    }
  }

  #answer(ticket: number, request: Request): void {
    const session = request.type === 'call' ? this.#sessions.get(request.key) : undefined;
    if (request.type !== 'ping') this.#pulse.beat(request.key);
    try {
      let value: unknown;
      if (request.type === 'open') value = this.#open(request.key, request.id, request.opening);
      else if (request.type === 'call') value = session?.[request.method](request.argument as never);
      // Copied now, because the estimator goes on before the report leaves.
      this.#outbox.answers.push({ ticket, value: structuredClone(value, { transfer: movableIn(value) }) });
    } catch (thrown) {
      const error = session ? this.#contain(thrown, session) : this.#explain(thrown, 'id' in request ? request.id : '');
      this.#outbox.answers.push({ ticket, refusal: refusalOf(error) });
    }
  }

  #open(key: number, id: string, opening: Opening): string | undefined {
    const session = new HostedSession(id, opening, this.#settings, this.#outbox);
    for (const [subscriber, query] of this.#subscriptions) session.audience.add(subscriber, query);
    this.#sessions.set(key, session);
    return opening.isRestored ? session.announceRestoring() : undefined;
  }

  #enqueue(key: number, batch: Batch): void {
    const session = this.#sessions.get(key);
    if (!session) return;
    const contain = (error: unknown): InputError | ServiceError => this.#contain(error, session);
    this.#jobs.add(key, new BatchJob({ key, session, batch, outbox: this.#outbox, pulse: this.#pulse, contain }));
  }

  /** Anything but an InputError is a fault of ours, and goes to the log. */
  #explain(error: unknown, session: string): InputError | ServiceError {
    if (error instanceof InputError) return error;
    this.#outbox.faults.push({ session, stack: (error instanceof Error && error.stack) || String(error) });
    return internalError('the estimator failed, and has lost its state');
  }

  #contain(thrown: unknown, session: HostedSession): InputError | ServiceError {
    const error = this.#explain(thrown, session.id);
    try {
      if (error instanceof ServiceError) session.recover();
    } catch (again) {
      this.#explain(again, session.id);
    }
    return error;
  }

  #scheduleSlice(): void {
    if (this.#sliceIsDue) return;
    this.#sliceIsDue = true;
    setImmediate(() => this.#runSlice());
  }

  #runSlice(): void {
    this.#sliceIsDue = false;
    const deadline = performance.now() + SLICE_MS;
    const turn = (job: BatchJob): { milliseconds: number; done: boolean } => {
      const progress = job.run(deadline);
      this.#outbox.progress.push(progress);
      return { milliseconds: 1000 * progress.busy, done: job.done };
    };
    do this.#jobs.serve(turn);
    while (this.#jobs.size > 0 && performance.now() < deadline);
    this.#report();
    if (this.#jobs.size > 0) this.#scheduleSlice();
  }

  #report(): void {
    this.#pulse.beat();
    const report = this.#outbox.take();
    if (report) this.#post(report);
  }
}
