import type { WebSocket } from 'ws';
import type { Packet } from '../protocol/sensors/index.js';
import type { IngestReply } from '../protocol/sockets.js';
import { decode, encode } from '../protocol/wire.js';
import { closedError, MinsError } from './errors.js';
import { encodeFrame } from './frame.js';

/** One ingest socket of a session. */
export interface Robot {
  /** Sends one frame. Resolves once the network has taken it, so awaiting it obeys the server's back-pressure. */
  send(packets: Packet | readonly Packet[]): Promise<void>;
  /** Resolves once everything sent before has been processed, and its poses sent. */
  flush(): Promise<void>;
  /** Flushes, then closes. */
  close(): Promise<void>;
  /** Resolves when the socket has closed: with the reason, unless close() did it. */
  readonly closed: Promise<MinsError | undefined>;
}

export class SocketRobot implements Robot {
  readonly closed: Promise<MinsError | undefined>;
  readonly #socket: WebSocket;
  readonly #onError: (error: MinsError) => void;
  readonly #flushes: { resolve(): void; reject(error: MinsError): void }[] = [];
  /** Without a listener, the first error since the last flush. */
  #unreported: MinsError | undefined;
  #closedBy: MinsError | undefined;
  #closing = false;

  constructor(socket: WebSocket, onError?: (error: MinsError) => void) {
    this.#socket = socket;
    this.#onError = onError ?? ((error) => void (this.#unreported ??= error));
    socket.on('message', (frame: Buffer) => this.#receive(decode(frame, 'msgpack') as IngestReply));
    this.closed = new Promise((resolve) => {
      socket.on('close', (code, reason) => {
        const error = (this.#closedBy ??= closedError(code, reason));
        for (const flush of this.#flushes.splice(0)) flush.reject(error);
        resolve(this.#closing && code === 1000 ? undefined : error);
      });
    });
  }

  async send(packets: Packet | readonly Packet[]): Promise<void> {
    const frame = encodeFrame(packets);
    const failure = await new Promise((resolve) => this.#socket.send(frame, resolve));
    if (failure) throw await this.closed.then((reason) => reason ?? (this.#closedBy as MinsError));
  }

  flush(): Promise<void> {
    if (this.#closedBy) return Promise.reject(this.#closedBy);
    this.#socket.send(encode({ type: 'flush' }, 'msgpack'));
    return new Promise((resolve, reject) => this.#flushes.push({ resolve, reject }));
  }

  async close(): Promise<void> {
    try {
      if (this.#socket.readyState === this.#socket.OPEN) await this.flush();
    } finally {
      this.#closing = true;
      this.#socket.close(1000);
      await this.closed;
    }
  }

  #receive(reply: IngestReply): void {
    if (reply.type === 'flushed') {
      const flush = this.#flushes.shift();
      if (this.#unreported) flush?.reject(this.#unreported);
      else flush?.resolve();
      this.#unreported = undefined;
    } else if (reply.type === 'error') {
      const endsSession = reply.code === 'unknown_session' || reply.code === 'unavailable';
      if (endsSession) this.#closedBy = new MinsError(reply);
      else this.#onError(new MinsError(reply));
    }
  }
}
