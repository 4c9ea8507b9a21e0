import type { Frame } from '../messages/types.js';
import { OpenFrame } from './open-frame.js';
import type { HeldPackets } from './stream-merge.js';

/** While this many bytes are held, the stream's socket is not read. */
const FULL_BYTES = 4 * 2 ** 20;
/** What a frame costs besides its bytes, so that a flood of empty frames counts too. */
const FRAME_OVERHEAD_BYTES = 256;

/** The frames of one stream that wait for the robot's other streams. Only the first is decoded. */
export class HeldFrames implements HeldPackets {
  readonly #stampOf: (packet: unknown) => number;
  readonly #frames: Frame[] = [];
  #first: OpenFrame | undefined;
  #bytes = 0;

  constructor(stampOf: (packet: unknown) => number) {
    this.#stampOf = stampOf;
  }

  get isEmpty(): boolean {
    return this.#frames.length === 0;
  }

  /** The socket that must not be read now, if any. */
  get fullSender(): number | undefined {
    return this.#bytes >= FULL_BYTES ? this.#frames.at(-1)?.sender.id : undefined;
  }

  get first(): OpenFrame {
    return (this.#first ??= new OpenFrame(this.#frames[0]));
  }

  add(frame: Frame): void {
    // A copy, since the bytes are a view that would keep the batches of other sessions in memory.
    this.#frames.push({ ...frame, bytes: Buffer.from(frame.bytes) });
    this.#bytes += frame.bytes.length + FRAME_OVERHEAD_BYTES;
  }

  nextStamp(): number {
    return this.first.left > 0 ? this.#stampOf(this.first.peek()) : NaN;
  }

  removeFirst(): void {
    this.#bytes -= (this.#frames.shift() as Frame).bytes.length + FRAME_OVERHEAD_BYTES;
    this.#first = undefined;
  }
}
