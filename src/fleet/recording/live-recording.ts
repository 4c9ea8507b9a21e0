import { type Ending, ENDINGS, type RecordingState } from '../../protocol/recordings.js';
import type { Chunk } from '../../recordings/session/chunks.js';
import { TAIL_BYTES } from '../../recordings/session/layout.js';
import { isDiskFull, RecordingFile } from './recording-file.js';

/** The recording ends when more than this many bytes are waiting for the disk. */
const MOST_WAITING_BYTES = 32 * 2 ** 20;
const LONGEST_CAUSE = 200;

export interface LiveRecordingOptions {
  session: string;
  name: string;
  file: string;
  maxBytes: number;
  /** Returns the bytes that all recordings together may still use. */
  freeBytes(): number;
  /** Runs a task in the queue of disk writes that all recordings share. */
  queue(task: () => Promise<void>): Promise<void>;
  onEnded(state: RecordingState): void;
}

/** A recording in progress. It either accepts a chunk at once or ends, so that a session never waits for the disk. */
export class LiveRecording {
  readonly name: string;
  /** Called when the recording ends, so that the worker stops sending chunks. */
  onEnding?: () => void;
  readonly #options: LiveRecordingOptions;
  readonly #file: RecordingFile;
  /** The fixed part of the file's tail is reserved twice, to cover the smaller head too. */
  #reservedBytes = 2 * TAIL_BYTES.fixed;
  #waitingBytes = 0;
  #written = Promise.resolve();
  #ending: { endedBy: Ending; message: string } | undefined;
  #hasWriteFailed = false;
  #isClosed = false;

  constructor(options: LiveRecordingOptions) {
    this.name = options.name;
    this.#options = options;
    this.#file = new RecordingFile(options.file);
  }

  /** The largest size that the file can have if the recording ends now. */
  get reservedBytes(): number {
    return this.#isClosed ? this.#file.bytes : this.#reservedBytes;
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

  /** Resolves when all accepted chunks are written, and the file's tail too if the recording ended. Never rejects. */
  async written(): Promise<void> {
    for (let awaited; awaited !== this.#written && !(awaited && this.isRunning);) await (awaited = this.#written);
  }

  add(chunk: Chunk | Error): void {
    if (this.#ending) return;
    if (chunk instanceof Error) return this.end('failed', chunk);
    const { length } = chunk.bytes;
    const needed = length + TAIL_BYTES.eachChunk;
    if (this.#reservedBytes + needed > this.#options.maxBytes) return this.end('size_cap');
    if (needed > this.#options.freeBytes()) return this.end('total_cap');
    if (this.#waitingBytes > MOST_WAITING_BYTES) return this.end('disk_slow');
    this.#reservedBytes += needed;
    this.#waitingBytes += length;
    this.#written = this.#options.queue(async () => {
      if (!this.#hasWriteFailed) await this.#file.append(chunk).catch((error: Error) => this.#fail(error));
      this.#waitingBytes -= length;
    });
  }

  /** Ends the recording. Later calls do not change the reason. */
  end(endedBy: Ending, cause?: Error): void {
    if (this.#ending) return;
    this.#setEnding(endedBy, cause);
    this.onEnding?.();
    this.#written = this.#options.queue(async () => {
      await this.#file.finish({ ...this.#ending }).catch((error: Error) => this.#fail(error));
      this.#isClosed = true;
      this.#options.onEnded(this.state);
    });
  }

  /**
   * A failed write replaces any reason given while it was queued, since the file ends earlier than that reason says.
   */
  #fail(error: Error): void {
    const endedBy = isDiskFull(error) ? 'disk_full' : 'failed';
    this.#hasWriteFailed = true;
    this.end(endedBy);
    this.#setEnding(endedBy, error);
  }

  #setEnding(endedBy: Ending, cause?: Error): void {
    // Node puts the file's path after a comma, and clients are not shown that path.
    const detail = cause ? ` (${cause.message.split(',')[0].slice(0, LONGEST_CAUSE)})` : '';
    this.#ending = { endedBy, message: ENDINGS[endedBy] + detail };
  }
}
