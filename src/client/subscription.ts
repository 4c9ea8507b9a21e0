import { Readable } from 'node:stream';
import type { WebSocket } from 'ws';
import { decode } from '../protocol/wire.js';
import { closedError, type MinsError } from './errors.js';

/** Unread messages at which the socket is paused, so that the server's rule for slow subscribers applies. */
const MOST_UNREAD = 256;

/** A stream of messages. Leaving a `for await` loop closes it; the loop throws if the connection is lost. */
export interface Subscription<Message> extends AsyncIterable<Message> {
  close(): Promise<void>;
  /** Resolves when the socket has closed: with the reason, unless close() did it. */
  readonly closed: Promise<MinsError | undefined>;
}

export class SocketSubscription<Message> implements Subscription<Message> {
  readonly closed: Promise<MinsError | undefined>;
  readonly #socket: WebSocket;
  readonly #unread: Readable;
  #closing = false;

  constructor(socket: WebSocket, onMessage?: (message: Message) => void) {
    this.#socket = socket;
    this.#unread = new Readable({ objectMode: true, highWaterMark: MOST_UNREAD, read: () => socket.resume() });
    socket.on('message', (frame: Buffer) => {
      const message = decode(frame, 'msgpack') as Message;
      if (onMessage) onMessage(message);
      else if (!this.#unread.push(message) && !this.#closing) socket.pause();
    });
    this.closed = new Promise((resolve) => {
      socket.on('close', (code, reason) => {
        this.#unread.push(null);
        resolve(this.#closing ? undefined : closedError(code, reason));
      });
    });
  }

  async close(): Promise<void> {
    this.#closing = true;
    this.#socket.close(1000);
    this.#socket.resume();
    await this.closed;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Message> {
    try {
      yield* this.#unread as AsyncIterable<Message>;
      const reason = await this.closed;
      if (reason) throw reason;
    } finally {
      await this.close();
    }
  }
}
