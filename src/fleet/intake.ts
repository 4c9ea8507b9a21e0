import type { Encoding } from '../protocol/wire.js';
import type { Batch, Sender } from './commands.js';

/** Past this many waiting bytes, a session's sockets are not read. */
const FULL_BYTES = 256 * 1024;
/** What a frame costs besides its bytes, so that a flood of empty ones fills the queue too. */
const FRAME_OVERHEAD_BYTES = 128;

export const costOf = (frame: Uint8Array): number => frame.length + FRAME_OVERHEAD_BYTES;

export interface Frame {
  bytes: Buffer;
  encoding: Encoding;
  sender: Sender;
  /** performance.now() */
  arrival: number;
}

/**
 * A session's frames on their way to its worker. One batch is out at a time, and the next gathers meanwhile:
 * a lone frame leaves at once, and under load many share the cost of the crossing.
 */
export class Intake {
  #waiting: Frame[] = [];
  #waitingBytes = 0;
  /** Arrival times of the frames that the worker has, newest first. */
  #arrivals: number[] = [];

  get full(): boolean {
    return this.#waitingBytes >= FULL_BYTES;
  }

  get isEmpty(): boolean {
    return this.#waiting.length + this.#arrivals.length === 0;
  }

  get hasBatchToSend(): boolean {
    return this.#waiting.length > 0 && this.#arrivals.length === 0;
  }

  add(frame: Frame): void {
    this.#waiting.push(frame);
    this.#waitingBytes += costOf(frame.bytes);
  }

  takeBatch(): Batch {
    const frames = this.#waiting;
    this.#waiting = [];
    this.#waitingBytes = 0;
    this.#arrivals = frames.map(({ arrival }) => arrival).reverse();
    return {
      frames: frames.map(({ bytes }) => bytes),
      encodings: frames.map(({ encoding }) => encoding),
      senders: frames.map(({ sender }) => sender),
    };
  }

  /** Notes that the worker has finished a frame, and returns when that frame arrived. */
  finishFrame(): number {
    return this.#arrivals.pop() ?? NaN;
  }
}
