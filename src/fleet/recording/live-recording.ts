import { type Ending, ENDINGS, type RecordingState } from '../../protocol/recordings.js';
import type { Chunk } from '../../recordings/session/chunks.js';
import { TAIL_BYTES } from '../../recordings/session/layout.js';
import { isDiskFull, RecordingFile } from './recording-file.js';

/** Once more than this waits for the disk, the recording ends. */
const MOST_WAITING_BYTES = 32 * 2 ** 20;
const LONGEST_CAUSE = 200;

export interface LiveOptions {
  session: string;
  name: string;
  file: string;
  maxBytes: number;
  /** Bytes that all recordings together may still take. */
  room(): number;
  /** Runs a task when it is this recording's turn at the disk. */
  queue(task: () => Promise<void>): Promise<void>;
  onEnded(state: RecordingState): void;
}

/** A recording that this server has started. It takes chunks at once, or ends: nothing ever waits for it. */
export class LiveRecording {
  readonly name: string;
  /** Tells the worker that no more is wanted. */
  onEnding?: () => void;
  readonly #options: LiveOptions;
  readonly #file: RecordingFile;
  /** The head is smaller than the tail's fixed part. */
  #claimed = 2 * TAIL_BYTES.fixed;
  #waiting = 0;
  #written = Promise.resolve();
  #ending: { endedBy: Ending; message: string } | undefined;
  #hasWriteFailed = false;
  #isClosed = false;

  constructor(options: LiveOptions) {
    this.name = options.name;
    this.#options = options;
    this.#file = new RecordingFile(options.file);
  }

  /** The most that the file takes if it ends now. */
  get claimedBytes(): number {
    return this.#isClosed ? this.#file.bytes : this.#claimed;
  }

  get isRunning(): boolean {
    return !this.#ending;
  }

  get hasStart(): boolean {
    return this.#file.hasStart;
  }

  get state(): RecordingState {
    const { session, name, maxBytes } = this.#options;
    const status = this.#isClosed ? 'ended' : this.#ending ? 'finishing' : 'recording';
    return { session, name, status, bytes: this.#file.bytes, ...(!this.#isClosed && { maxBytes }), ...this.#ending };
  }

  /** Resolves when the disk has all that was taken, and the tail if it has ended. It never rejects. */
  async written(): Promise<void> {
    for (let awaited; awaited !== this.#written && !(awaited && this.isRunning);) await (awaited = this.#written);
  }

  add(chunk: Chunk | Error): void {
    if (this.#ending) return;
    if (chunk instanceof Error) return this.end('failed', chunk);
    const { length } = chunk.bytes;
    const claim = length + TAIL_BYTES.eachChunk;
    if (this.#claimed + claim > this.#options.maxBytes) return this.end('size_cap');
    if (claim > this.#options.room()) return this.end('total_cap');
    if (this.#waiting > MOST_WAITING_BYTES) return this.end('disk_slow');
    this.#claimed += claim;
    this.#waiting += length;
    this.#written = this.#options.queue(async () => {
      if (!this.#hasWriteFailed) await this.#file.append(chunk).catch((error: Error) => this.#fail(error));
      this.#waiting -= length;
    });
  }

  /** The first reason stands. */
  end(endedBy: Ending, cause?: Error): void {
    if (this.#ending) return;
    this.#explain(endedBy, cause);
    this.onEnding?.();
    this.#written = this.#options.queue(async () => {
      await this.#file.finish({ ...this.#ending }).catch((error: Error) => this.#fail(error));
      this.#isClosed = true;
      this.#options.onEnded(this.state);
    });
  }

  /** It outranks a reason that came while the write was waiting, since the file ends earlier than that one says. */
  #fail(error: Error): void {
    const endedBy = isDiskFull(error) ? 'disk_full' : 'failed';
    this.#hasWriteFailed = true;
    this.end(endedBy);
    this.#explain(endedBy, error);
  }

  #explain(endedBy: Ending, cause?: Error): void {
    // Without the path that the system puts after the comma.
    const detail = cause ? ` (${cause.message.split(',')[0].slice(0, LONGEST_CAUSE)})` : '';
    this.#ending = { endedBy, message: ENDINGS[endedBy] + detail };
  }
}
