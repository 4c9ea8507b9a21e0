import type { Publication, SubscriberPeer } from '../fleet/peers.js';
import { Backlog } from './backlog.js';
import { CONGESTED_BYTES, type Connection } from './connection.js';

const POLICY_VIOLATION = 1008;

/** A stream socket. It never slows a robot: what the subscriber cannot take waits in a bounded backlog. */
export class SubscriberSocket implements SubscriberPeer {
  readonly #connection: Connection;
  readonly #backlog = new Backlog();

  constructor(connection: Connection) {
    this.#connection = connection;
    connection.transport.on('drain', () => this.#send());
  }

  deliver(publications: Publication[]): void {
    const { socket } = this.#connection;
    if (socket.readyState !== socket.OPEN) return;
    this.#backlog.add(publications, performance.now());
    if (this.#backlog.overflowed) socket.close(POLICY_VIOLATION, 'too slow: events would be lost');
    else this.#send();
  }

  #send(): void {
    const { socket, transport, encoding } = this.#connection;
    const options = { binary: encoding === 'msgpack' };
    transport.cork(); // One system call for all of them.
    while (socket.readyState === socket.OPEN && socket.bufferedAmount < CONGESTED_BYTES) {
      const message = this.#backlog.take();
      if (!message) break;
      socket.send(message, options);
    }
    transport.uncork();
  }
}
