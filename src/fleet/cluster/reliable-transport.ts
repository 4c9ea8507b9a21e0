import { asBuffer } from '../../system/byte-views.js';

/** A packet starts with two float64: its chunk's number (0 without a chunk), and the last chunk number received. */
const HEADER_BYTES = 16;
const LENGTH_BYTES = 4;
const LARGEST_CHUNK_BYTES = 256 * 1024;
/** The most bytes in flight, far below the 64 MB at which NATS disconnects a slow consumer. */
const WINDOW_BYTES = 4 * 2 ** 20;
const ACK_DELAY_MS = 10;
const RESEND_MS = 250;

export interface TransportOptions {
  /** Sends a packet to the other node. Packets may be lost or duplicated. */
  publish(packet: Uint8Array): void;
  maxPayload: number;
  onMessage(message: Buffer): void;
}

/**
 * Carries messages of any size between two nodes, in order and exactly once. Core NATS limits a message's size, and
 * loses messages when a connection breaks. So they travel as numbered chunks, which are resent until acknowledged.
 */
export class ReliableTransport {
  readonly #options: TransportOptions;
  readonly #resender = setInterval(() => this.#resendIfStuck(), RESEND_MS).unref();
  /** The messages of the current tick, each after its length prefix. */
  #unsent: Uint8Array[] = [];
  /** The unacknowledged chunks. The first `#inFlight.chunks` of them have been sent. */
  readonly #chunks: Buffer[] = [];
  #inFlight = { chunks: 0, bytes: 0 };
  #window = WINDOW_BYTES;
  #acknowledged = 0;
  #stuckAt = -1;
  readonly #bytes = { queued: 0, arrived: 0 };
  #received = 0;
  #partial: Buffer[] = [];
  #missingBytes = 0;
  #ackTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: TransportOptions) {
    this.#options = options;
  }

  /** Returns a function that says whether all messages sent before this call have arrived, or never will. */
  deliveryCheck(): () => boolean {
    const { queued } = this.#bytes;
    return () => this.#isClosed || this.#bytes.arrived >= queued;
  }

  send(body: Uint8Array): void {
    if (this.#isClosed) return;
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32LE(body.length);
    this.#bytes.queued += LENGTH_BYTES + body.length;
    if (this.#unsent.push(length, body) === 2) setImmediate(() => this.#splitIntoChunks());
  }

  receive(bytes: Uint8Array): void {
    if (this.#isClosed) return;
    const packet = asBuffer(bytes);
    this.#release(packet.readDoubleLE(8));
    const number = packet.readDoubleLE(0);
    if (number === 0) return;
    this.#ackTimer ??= setTimeout(() => this.#publish(0), ACK_DELAY_MS);
    if (number !== this.#received + 1) return;
    this.#received = number;
    this.#assemble(packet.subarray(HEADER_BYTES));
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#resender);
    clearTimeout(this.#ackTimer);
  }

  #splitIntoChunks(): void {
    const bytes = Buffer.concat(this.#unsent);
    this.#unsent = [];
    const size = Math.min(LARGEST_CHUNK_BYTES, this.#options.maxPayload - HEADER_BYTES);
    for (let at = 0; at < bytes.length; at += size) this.#chunks.push(bytes.subarray(at, at + size));
    this.#fillWindow();
  }

  #fillWindow(): void {
    const flight = this.#inFlight;
    while (flight.chunks < this.#chunks.length && flight.bytes < this.#window) {
      const chunk = this.#chunks[flight.chunks++];
      flight.bytes += chunk.length;
      this.#publish(this.#acknowledged + flight.chunks, chunk);
    }
  }

  #publish(number: number, chunk?: Buffer): void {
    if (this.#isClosed) return;
    clearTimeout(this.#ackTimer);
    this.#ackTimer = undefined;
    const packet = Buffer.allocUnsafe(HEADER_BYTES + (chunk?.length ?? 0));
    packet.writeDoubleLE(number, 0);
    packet.writeDoubleLE(this.#received, 8);
    chunk?.copy(packet, HEADER_BYTES);
    this.#options.publish(packet);
  }

  #release(acknowledged: number): void {
    if (acknowledged <= this.#acknowledged) return;
    const done = this.#chunks.splice(0, acknowledged - this.#acknowledged);
    const bytes = done.reduce((sum, { length }) => sum + length, 0);
    const flight = this.#inFlight;
    this.#inFlight = { chunks: Math.max(flight.chunks - done.length, 0), bytes: Math.max(flight.bytes - bytes, 0) };
    this.#bytes.arrived += bytes;
    this.#acknowledged = acknowledged;
    this.#window = WINDOW_BYTES;
    this.#fillWindow();
  }

  /** Without progress, resends only one chunk until that is acknowledged, because the other node may be frozen. */
  #resendIfStuck(): void {
    const isStuck = this.#chunks.length > 0 && this.#stuckAt === this.#acknowledged;
    this.#stuckAt = this.#chunks.length > 0 ? this.#acknowledged : -1;
    if (!isStuck) return;
    [this.#inFlight, this.#window] = [{ chunks: 0, bytes: 0 }, 1];
    this.#fillWindow();
  }

  #assemble(chunk: Buffer): void {
    this.#partial.push(chunk);
    if ((this.#missingBytes -= chunk.length) > 0) return;
    let rest = this.#partial.length > 1 ? Buffer.concat(this.#partial) : chunk;
    const wholeLength = (): number => LENGTH_BYTES + (rest.length < LENGTH_BYTES ? 0 : rest.readUInt32LE());
    for (let end; rest.length >= (end = wholeLength()) && !this.#isClosed; rest = rest.subarray(end))
      this.#options.onMessage(rest.subarray(LENGTH_BYTES, end));
    this.#partial = rest.length > 0 ? [rest] : [];
    this.#missingBytes = wholeLength() - rest.length;
  }
}
