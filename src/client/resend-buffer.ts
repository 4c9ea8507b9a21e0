import { isRecord } from '../protocol/input-error.js';
import type { Packet } from '../protocol/sensors/index.js';
import type { IngestError } from '../protocol/sockets.js';
import { MinsError } from './errors.js';
import { encodeFrame } from './frame.js';

interface Kept {
  frame: Buffer;
  first: number;
  last: number;
  /** Those that the caller had put on its packets, if any. */
  ownSeqs?: unknown[];
}

/** What a frame costs besides its bytes. */
const OVERHEAD_BYTES = 200;

/** Numbers packets, and keeps their frames until the server has acknowledged them. */
export class ResendBuffer {
  readonly #maxBytes: number;
  readonly #kept: Kept[] = [];
  #bytes = 0;
  /** Of the newest packet. */
  seq = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** Of its room. */
  get usedShare(): number {
    return this.#bytes / this.#maxBytes;
  }

  /** Throws a MinsError, and then keeps nothing. */
  add(packets: readonly (Packet | { type: 'flush' })[], { mayOverflow = false } = {}): Buffer {
    const first = this.seq + 1;
    const numbered = packets.map((packet, k) => (isRecord(packet) ? { ...packet, seq: first + k } : packet));
    // A copy: the encoder's result is a view that keeps a much larger buffer alive.
    const frame = Buffer.from(encodeFrame(numbered as Packet[]));
    if (!mayOverflow && this.#bytes > 0 && this.#bytes + frame.length > this.#maxBytes) {
      const message = `${this.#bytes} bytes wait for the server, so these packets were not taken. Await send(), or raise maxBytes.`;
      throw new MinsError({ code: 'buffer_full', message });
    }
    const ownSeqs = packets.map((packet) => (packet as Packet | null)?.seq);
    // What is no packet at all carries no number, so no acknowledgement could name it.
    this.seq += numbered.findLastIndex(isRecord) + 1;
    this.#kept.push({ frame, first, last: this.seq, ...(ownSeqs.some((seq) => seq !== undefined) && { ownSeqs }) });
    this.#bytes += frame.length + OVERHEAD_BYTES;
    return frame;
  }

  framesAfter(seq: number): Buffer[] {
    return this.#kept.filter(({ last }) => last > seq).map(({ frame }) => frame);
  }

  release(seq: number): void {
    const rest = this.#kept.findIndex(({ last }) => last > seq);
    for (const { frame } of this.#kept.splice(0, rest < 0 ? Infinity : rest))
      this.#bytes -= frame.length + OVERHEAD_BYTES;
  }

  /** The error as it would read had the packets gone out with the caller's own numbers. */
  inCallersTerms(error: IngestError): IngestError {
    const { seq, message } = error;
    if (seq === undefined) return error;
    const kept = this.#kept.find(({ last }) => last >= seq);
    const own = kept?.ownSeqs?.[seq - kept.first] as number | undefined;
    return { ...error, seq: own, message: message.replace(` (seq ${seq})`, own === undefined ? '' : ` (seq ${own})`) };
  }
}
