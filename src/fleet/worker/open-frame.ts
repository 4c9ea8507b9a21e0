import { type FrameReader, readFrame } from '../../protocol/frame-reader.js';
import type { Frame, Sender } from '../messages/types.js';

/** In a frame of small packets, the clock is read only once for this many of them. */
const SMALL_PACKETS_A_READING = 8;
const SMALL_PACKET_BYTES = 256;

/** A frame whose packets are being processed. */
export class OpenFrame {
  readonly sender: Sender;
  readonly packetsAReading: number;
  /** The packets taken so far, those of them that were refused, and the time that they took. */
  taken = 0;
  errors = 0;
  milliseconds = 0;
  readonly #packets: FrameReader;
  #peeked: { packet: unknown } | undefined;

  constructor({ bytes, encoding, sender }: Frame) {
    this.sender = sender;
    this.#packets = readFrame(bytes, encoding);
    this.packetsAReading = bytes.length <= this.#packets.count * SMALL_PACKET_BYTES ? SMALL_PACKETS_A_READING : 1;
  }

  get left(): number {
    return this.#packets.count - this.taken;
  }

  peek(): unknown {
    return (this.#peeked ??= { packet: this.#packets.next() }).packet;
  }

  take(): unknown {
    const peeked = this.#peeked;
    this.#peeked = undefined;
    this.taken++;
    return peeked ? peeked.packet : this.#packets.next();
  }
}
