import { Readable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { shuttingDown } from '../common/errors.js';
import type { PackedJob, ThreadAnswer, ThreadRequest } from './thread.js';

/** The thread ends when it has had no job for this long. */
const IDLE_MS = 300_000;
/** An answer is broken off when its reader has taken nothing for this long. */
const STALL_MS = 30_000;

/** Writes tracks on a thread of its own, which starts with the first request. */
export class TrackThread {
  readonly #jobs = new Map<number, { text: Readable; take(answer: ThreadAnswer): void }>();
  #worker: Worker | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #nextId = 0;

  /** The text is written only as fast as it is read. */
  write(job: PackedJob): Readable {
    const [id, worker] = [this.#nextId++, (this.#worker ??= this.#start())];
    const send = (request: ThreadRequest, ...moved: ArrayBuffer[]): void => worker.postMessage(request, moved);
    let stallTimer: NodeJS.Timeout | undefined;
    let isAsked = true;
    const text = new Readable({
      read() {
        clearTimeout(stallTimer);
        if (!isAsked) send({ type: 'next', id });
        isAsked = true;
      },
      destroy: (error, done) => {
        clearTimeout(stallTimer);
        send({ type: 'drop', id });
        this.#forget(id);
        done(error);
      },
    });
    function take({ chunk, isLast, error }: ThreadAnswer): void {
      if (error !== undefined) return void text.destroy(new Error(error));
      isAsked = isLast === true;
      stallTimer = setTimeout(() => text.destroy(), STALL_MS).unref();
      text.push(chunk);
      if (isLast) text.push(null);
    }
    clearTimeout(this.#idleTimer);
    this.#jobs.set(id, { text, take });
    send({ type: 'next', id, job }, job.bytes.buffer as ArrayBuffer);
    return text;
  }

  async close(cause: Error = shuttingDown()): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    for (const { text } of [...this.#jobs.values()]) text.destroy(cause);
    clearTimeout(this.#idleTimer);
    await worker?.terminate();
  }

  #start(): Worker {
    const worker = new Worker(new URL('thread.js', import.meta.url), { execArgv: [], env: { ...process.env } });
    worker.on('message', (answer: ThreadAnswer) => this.#jobs.get(answer.id)?.take(answer));
    worker.on('error', (error) => worker === this.#worker && void this.close(error));
    return worker;
  }

  #forget(id: number): void {
    this.#jobs.delete(id);
    if (this.#jobs.size === 0 && this.#worker) this.#idleTimer = setTimeout(() => void this.close(), IDLE_MS).unref();
  }
}
