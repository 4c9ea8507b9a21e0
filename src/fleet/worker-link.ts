import { Worker } from 'node:worker_threads';
import { DEFAULT_HANG_SECONDS } from '../protocol/server-config.js';
import { ServiceError } from '../protocol/service-error.js';
import type { Answer, Command, Report, Request, WorkerSettings } from './commands.js';
import { packMail } from './mail.js';
import { type Errand, Pulse } from './pulse.js';
import { errorOf } from './refusal.js';

export interface WorkerLinkOptions {
  script: URL;
  settings: WorkerSettings;
  hangSeconds?: number;
  onReport(report: Report): void;
  /** The thread ended without being asked to, or hung and was ended. */
  onDeath(cause: Error, errand?: Errand): void;
}

export const workerLost = (): ServiceError =>
  new ServiceError(
    'unavailable',
    "the session's worker has stopped",
    'Connect or PUT again: the session goes on from its last checkpoint.',
  );

/** A hang is counted in looks, not by the clock, so that a pause of the whole process is none. */
const LOOKS = 10;

/** The event loop's end of one worker thread. Commands keep their order, and those of one tick travel together. */
export class WorkerLink {
  readonly #worker: Worker;
  readonly #queue: (Command | (() => Command))[] = [];
  readonly #waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  readonly #watchdog: NodeJS.Timeout;
  #nextTicket = 0;
  #ended = false;

  constructor(options: WorkerLinkOptions) {
    const pulse = new Pulse();
    const die = (cause: Error): void => {
      if (this.#ended) return;
      this.#end();
      options.onDeath(cause, pulse.errand);
    };
    this.#worker = new Worker(options.script, {
      workerData: { settings: options.settings, pulse: pulse.buffer },
      // Without the flags that the process was started with: a module loader would run again in every worker.
      execArgv: [],
      env: { ...process.env },
    })
      .on('message', (report: Report) => {
        if (this.#ended) return;
        options.onReport(report);
        for (const answer of report.answers) this.#settle(answer);
      })
      .on('error', die)
      .on('exit', (code) => die(new Error(`the worker exited with code ${code}`)));

    const { hangSeconds = DEFAULT_HANG_SECONDS } = options;
    let [beats, looks] = [0, 0];
    const look = (): void => {
      looks = pulse.beats === beats && pulse.errand ? looks + 1 : 0;
      beats = pulse.beats;
      if (looks < LOOKS) return;
      die(new Error(`the worker hung for ${hangSeconds} s`));
      void this.#worker.terminate();
    };
    this.#watchdog = setInterval(look, (1000 * hangSeconds) / LOOKS).unref();
  }

  /** All the time that the thread has not been waiting. */
  get busySeconds(): number {
    return this.#worker.performance.eventLoopUtilization().active / 1000;
  }

  /** A function is called at the last moment, so that its command can take in what the rest of the tick brings. */
  send(command: Command | (() => Command)): void {
    if (!this.#ended && this.#queue.push(command) === 1) setImmediate(() => this.#post());
  }

  request(request: Request): Promise<unknown> {
    if (this.#ended) return Promise.reject(workerLost());
    const ticket = this.#nextTicket++;
    this.send({ type: 'request', ticket, request });
    return new Promise((resolve, reject) => this.#waiting.set(ticket, { resolve, reject }));
  }

  async stop(): Promise<void> {
    this.#end();
    await this.#worker.terminate();
  }

  #post(): void {
    const commands = this.#queue.splice(0).map((command) => (typeof command === 'function' ? command() : command));
    const mail = packMail(commands);
    this.#worker.postMessage(mail, [mail.frames.buffer]);
  }

  #settle({ ticket, value, refusal }: Answer): void {
    const caller = this.#waiting.get(ticket);
    this.#waiting.delete(ticket);
    if (refusal) caller?.reject(errorOf(refusal));
    else caller?.resolve(value);
  }

  #end(): void {
    this.#ended = true;
    clearInterval(this.#watchdog);
    for (const caller of this.#waiting.values()) caller.reject(workerLost());
    this.#waiting.clear();
  }
}
