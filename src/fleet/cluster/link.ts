/** Two float64: the chunk's number, or 0 for none, and the number of the last chunk that has come the other way. */
const HEADER_BYTES = 16;
const LENGTH_BYTES = 4;
const LARGEST_CHUNK_BYTES = 256 * 1024;
/** Far below the 64 MB at which NATS drops a reader as too slow. */
const WINDOW_BYTES = 4 * 2 ** 20;
const ACK_DELAY_MS = 10;
const RESEND_MS = 250;

export interface LinkOptions {
  /** It may lose or repeat them. */
  publish(packet: Uint8Array): void;
  maxPayload: number;
  onMessage(message: Buffer): void;
}

/**
 * Messages of any size between two nodes, in order and exactly once. Core NATS limits a message's size, and loses what
 * is on its way when a connection breaks; so they go as numbered chunks, which are sent again until acknowledged.
 */
export class Link {
  readonly #options: LinkOptions;
  readonly #resender = setInterval(() => this.#resendIfStuck(), RESEND_MS).unref();
  /** The messages of this tick. */
  #fresh: Uint8Array[] = [];
  /** Unacknowledged, of which the first are in flight. */
  readonly #chunks: Buffer[] = [];
  #inFlight = { chunks: 0, bytes: 0 };
  #window = WINDOW_BYTES;
  #acknowledged = 0;
  #stuckAt = -1;
  readonly #bytes = { given: 0, arrived: 0 };
  #received = 0;
  #partial: Buffer[] = [];
  #missingBytes = 0;
  #ackTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  /** Returns a test of whether all that has been sent so far has arrived, or never will. */
  mark(): () => boolean {
    const { given } = this.#bytes;
    return () => this.#isClosed || this.#bytes.arrived >= given;
  }

  send(body: Uint8Array): void {
    if (this.#isClosed) return;
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32LE(body.length);
    this.#bytes.given += LENGTH_BYTES + body.length;
    if (this.#fresh.push(length, body) === 2) setImmediate(() => this.#cut());
  }

  receive(bytes: Uint8Array): void {
    if (this.#isClosed) return;
    const packet = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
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

  #cut(): void {
    const bytes = Buffer.concat(this.#fresh);
    this.#fresh = [];
    const size = Math.min(LARGEST_CHUNK_BYTES, this.#options.maxPayload - HEADER_BYTES);
    for (let at = 0; at < bytes.length; at += size) this.#chunks.push(bytes.subarray(at, at + size));
    this.#pump();
  }

  #pump(): void {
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
    this.#pump();
  }

  /** One chunk until that is answered: the other node may be frozen. */
  #resendIfStuck(): void {
    const isStuck = this.#chunks.length > 0 && this.#stuckAt === this.#acknowledged;
    this.#stuckAt = this.#chunks.length > 0 ? this.#acknowledged : -1;
    if (!isStuck) return;
    [this.#inFlight, this.#window] = [{ chunks: 0, bytes: 0 }, 1];
    this.#pump();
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
