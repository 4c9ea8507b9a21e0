import { Worker } from 'node:worker_threads';
import { DEFAULT_HANG_SECONDS } from '../../protocol/server-config.js';
import { workerLost } from '../common/errors.js';
import { deserializeError } from '../common/serialized-error.js';
import { packCommands } from '../messages/packed-commands.js';
import { type PackedReport, unpackReport } from '../messages/packed-report.js';
import type { Answer, Batch, WorkerCommand, WorkerReport, WorkerRequest, WorkerSettings } from '../messages/types.js';
import { Watchdog, type WorkerTask } from '../messages/watchdog.js';
import { Pacer } from './pacer.js';

export interface BatchSource {
  readonly key: number;
  /** Called just before posting, so that the batch has all frames that have come by then. */
  takeBatch(): Batch;
}

export interface WorkerHandleOptions {
  script: URL;
  settings: WorkerSettings;
  hangSeconds?: number;
  onReport(report: WorkerReport): void;
  /** Called when the thread ended without being asked to, or hung and was terminated. */
  onDeath(cause: Error, task?: WorkerTask): void;
}

/**
 * A worker is hung after this many checks without a kick. Checks are counted instead of time, so that a pause of the
 * whole process is not taken for a hang.
 */
const CHECKS = 10;

/** Twice V8's default. Fewer of the samples in the robots' windows then live long enough to be copied by a collection. */
const YOUNG_GENERATION_MB = 96;

/** The event loop's end of one worker thread. Commands keep their order, and many are posted together. */
export class WorkerHandle {
  readonly #worker: Worker;
  readonly #pacer = new Pacer(() => this.#post());
  readonly #queue: (WorkerCommand | BatchSource)[] = [];
  readonly #waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  readonly #watchdogTimer: NodeJS.Timeout;
  #nextRequestId = 0;
  #ended = false;

  constructor(options: WorkerHandleOptions) {
    const watchdog = new Watchdog();
    const die = (cause: Error): void => {
      if (this.#ended) return;
      this.#end();
      options.onDeath(cause, watchdog.task);
    };
    this.#worker = new Worker(options.script, {
      workerData: { settings: options.settings, watchdog: watchdog.buffer },
      // The process's flags are not passed on, or a module loader among them would run again in every worker.
      execArgv: [],
      env: { ...process.env },
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    })
      .on('message', (message: PackedReport) => {
        if (this.#ended) return;
        const report = unpackReport(message);
        options.onReport(report);
        report.news?.answers.forEach((answer) => this.#settle(answer));
      })
      .on('error', die)
      .on('exit', (code) => die(new Error(`the worker exited with code ${code}`)));

    const { hangSeconds = DEFAULT_HANG_SECONDS } = options;
    let [kicks, checks] = [0, 0];
    const check = (): void => {
      checks = watchdog.kicks === kicks && watchdog.task ? checks + 1 : 0;
      kicks = watchdog.kicks;
      if (checks < CHECKS) return;
      die(new Error(`the worker hung for ${hangSeconds} s`));
      void this.#worker.terminate();
    };
    this.#watchdogTimer = setInterval(check, (1000 * hangSeconds) / CHECKS).unref();
  }

  /** The total time for which the thread has not been idle. */
  get busySeconds(): number {
    return this.#worker.performance.eventLoopUtilization().active / 1000;
  }

  send(command: WorkerCommand): void {
    if (this.#ended) return;
    this.#queue.push(command);
    this.#pacer.request(true);
  }

  sendBatch(source: BatchSource): void {
    if (this.#ended) return;
    this.#queue.push(source);
    this.#pacer.request(false);
  }

  request(request: WorkerRequest): Promise<unknown> {
    if (this.#ended) return Promise.reject(workerLost());
    const requestId = this.#nextRequestId++;
    this.send({ type: 'request', requestId, request });
    return new Promise((resolve, reject) => this.#waiting.set(requestId, { resolve, reject }));
  }

  async stop(): Promise<void> {
    this.#end();
    await this.#worker.terminate();
  }

  #post(): void {
    const commands: WorkerCommand[] = [];
    for (const entry of this.#queue.splice(0)) {
      if ('type' in entry) commands.push(entry);
      else {
        const batch = entry.takeBatch();
        this.#pacer.count(entry.key, batch.length);
        commands.push({ type: 'batch', key: entry.key, batch });
      }
    }
    const packed = packCommands(commands);
    this.#worker.postMessage(packed, [packed[0]]);
  }

  #settle({ requestId, value, error }: Answer): void {
    const caller = this.#waiting.get(requestId);
    this.#waiting.delete(requestId);
    if (error) caller?.reject(deserializeError(error));
    else caller?.resolve(value);
  }

  #end(): void {
    this.#ended = true;
    clearInterval(this.#watchdogTimer);
    for (const caller of this.#waiting.values()) caller.reject(workerLost());
    this.#waiting.clear();
  }
}
