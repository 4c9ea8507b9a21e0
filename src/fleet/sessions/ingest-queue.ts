import type { Batch, Frame } from '../messages/types.js';

/** While this many bytes are waiting, a session's sockets are not read. */
const FULL_BYTES = 256 * 1024;
/** Each frame counts for this much more than its length, so that a flood of empty frames fills the queue too. */
const FRAME_OVERHEAD_BYTES = 128;

export const queuedBytesOf = (frame: Uint8Array): number => frame.length + FRAME_OVERHEAD_BYTES;

export interface QueuedFrame extends Frame {
  /** When the frame arrived, by performance.now(). */
  arrival: number;
}

/**
 * Queues a session's frames for its worker. The worker has one batch at a time, while the next one gathers here. So a
 * lone frame leaves at once, and under load many frames share the cost of one message between threads.
 */
export class IngestQueue {
  #waiting: QueuedFrame[] = [];
  #waitingBytes = 0;
  /** The arrival times of the frames that the worker has yet to finish, newest first. */
  readonly #arrivals: number[] = [];
  #finished = 0;

  get full(): boolean {
    return this.#waitingBytes >= FULL_BYTES;
  }

  get isEmpty(): boolean {
    return this.#waiting.length + this.#arrivals.length === 0;
  }

  get hasBatchToSend(): boolean {
    return this.#waiting.length > 0 && this.#arrivals.length === 0;
  }

  /** Returns a test of whether the frames that have arrived by now are finished. */
  mark(): () => boolean {
    const total = this.#finished + this.#arrivals.length + this.#waiting.length;
    return () => this.#finished >= total;
  }

  add(frame: QueuedFrame): void {
    this.#waiting.push(frame);
    this.#waitingBytes += queuedBytesOf(frame.bytes);
  }

  takeBatch(): Batch {
    const frames = this.#waiting;
    this.#waiting = [];
    this.#waitingBytes = 0;
    for (let i = frames.length - 1; i >= 0; i--) this.#arrivals.push(frames[i].arrival);
    return frames;
  }

  /** Notes that the worker has finished a frame, and returns when that frame arrived. */
  finishFrame(): number {
    this.#finished++;
    return this.#arrivals.pop() ?? NaN;
  }
}
