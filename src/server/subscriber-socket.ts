import type { WebSocket } from 'ws';
import { Backlog } from '../fleet/common/backlog.js';
import type { Publication, SubscriberConnection } from '../fleet/common/connections.js';
import { CLOSE_CODES } from '../protocol/close-codes.js';
import type { ServiceError } from '../protocol/service-error.js';
import { CONGESTED_BYTES, type Connection } from './connection.js';
import { frameMessages } from './websocket-frames.js';

const subscribers = new WeakMap<WebSocket, SubscriberSocket>();

export const subscriberOn = (socket: WebSocket): SubscriberSocket | undefined => subscribers.get(socket);

/** A stream socket. It never slows a robot: what the subscriber cannot take waits in a bounded backlog. */
export class SubscriberSocket implements SubscriberConnection {
  protected readonly connection: Connection;
  readonly #backlog = new Backlog();
  /** The messages that the current flush will write, and their size. */
  #outgoing: Uint8Array[] = [];
  #outgoingBytes = 0;

  constructor(connection: Connection) {
    this.connection = connection;
    subscribers.set(connection.socket, this);
    connection.transport.on('drain', () => this.flush());
  }

  /** Whether any message has yet to reach the network. */
  get hasUnsent(): boolean {
    const { socket } = this.connection;
    return socket.readyState === socket.OPEN && (socket.bufferedAmount > 0 || !this.#backlog.isEmpty);
  }

  deliver(publications: Publication[]): void {
    const { socket } = this.connection;
    if (socket.readyState !== socket.OPEN) return;
    this.#backlog.add(publications, performance.now());
    if (this.#backlog.overflowed) socket.close(CLOSE_CODES.policyViolation, 'too slow: events would be lost');
    else this.flush();
  }

  close({ problem }: ServiceError): void {
    this.connection.socket.close(CLOSE_CODES.tryAgainLater, problem);
  }

  /** Whether the socket takes more now. */
  protected get isWritable(): boolean {
    const { socket } = this.connection;
    return socket.readyState === socket.OPEN && socket.bufferedAmount + this.#outgoingBytes < CONGESTED_BYTES;
  }

  protected flush(): void {
    const { transport, encoding } = this.connection;
    transport.cork(); // One system call for all of them.
    while (this.isWritable && this.sendNext());
    if (this.#outgoing.length > 0) {
      // The sockets are not compressed, so ws holds back no frames of its own that these could overtake.
      transport.write(frameMessages(this.#outgoing, encoding === 'msgpack'));
      this.#outgoing = [];
      this.#outgoingBytes = 0;
    }
    transport.uncork();
  }

  /** Returns whether anything was waiting. */
  protected sendNext(): boolean {
    const message = this.#backlog.take()?.bytes;
    if (message) this.forward(message);
    return message !== undefined;
  }

  protected forward(message: Uint8Array): void {
    this.#outgoing.push(message);
    this.#outgoingBytes += message.length;
  }
}
