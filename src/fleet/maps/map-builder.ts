import { Worker } from 'node:worker_threads';
import { overSetting, type ServiceError } from '../../protocol/service-error.js';
import { shuttingDown } from '../common/errors.js';
import { deserializeError } from '../common/serialized-error.js';
import type { MapJob, MapJobAnswer, MapJobs } from './jobs.js';

const MEMORY_CHECK_MS = 20;

const isOutOfMemory = ({ code, message }: NodeJS.ErrnoException): boolean =>
  code === 'ERR_WORKER_OUT_OF_MEMORY' || /allocation failed/i.test(message);

/** Runs each job on a new thread, whose exit frees the job's temporary memory. */
export class MapBuilder {
  readonly #memoryBytes: number;
  /** The way to fail each running job. */
  readonly #running = new Set<(error: Error) => void>();
  #isClosed = false;

  /** @param memoryBytes by how much the process may grow for one job */
  constructor(memoryBytes: number) {
    this.#memoryBytes = memoryBytes;
  }

  async run<Name extends keyof MapJobs>(
    name: Name,
    argument: Parameters<MapJobs[Name]>[0],
  ): Promise<ReturnType<MapJobs[Name]>> {
    if (this.#isClosed) throw shuttingDown();
    const thread = new Worker(new URL('thread.js', import.meta.url), {
      workerData: { name, argument } satisfies MapJob,
      transferList: [argument.file.bytes.buffer as ArrayBuffer],
      execArgv: [],
      env: { ...process.env },
    });
    let fail: (error: Error) => void = () => undefined;
    const answered = new Promise<MapJobAnswer>((resolve, reject) => {
      this.#running.add((fail = reject));
      thread.on('message', resolve).on('error', (error) => reject(isOutOfMemory(error) ? this.#tooLarge() : error));
      thread.on('exit', (code) => reject(new Error(`the thread that builds the map exited with code ${code}`)));
    });
    const watch = this.#watchMemory(() => fail(this.#tooLarge()));
    try {
      const { value, error } = await answered;
      if (error) throw deserializeError(error);
      return value as ReturnType<MapJobs[Name]>;
    } finally {
      clearInterval(watch);
      this.#running.delete(fail);
      await thread.terminate();
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const fail of this.#running) fail(shuttingDown());
  }

  /** A thread's own limits leave out typed arrays, so the whole process is watched, and jobs share its growth. */
  #watchMemory(onExcess: () => void): NodeJS.Timeout {
    let [last, grown] = [process.memoryUsage.rss(), 0];
    return setInterval(() => {
      const now = process.memoryUsage.rss();
      [last, grown] = [now, Math.max(grown + (now - last) / this.#running.size, 0)];
      if (grown > this.#memoryBytes) onExcess();
    }, MEMORY_CHECK_MS);
  }

  #tooLarge(): ServiceError {
    const excess = { found: 'building the map ran out of memory', fix: 'Thin the map out or split it' };
    return overSetting('mapMemoryBytes', this.#memoryBytes, { code: 'too_large', ...excess });
  }
}
