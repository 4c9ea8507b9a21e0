import { ServiceError } from '../protocol/service-error.js';
import type { AckMessage } from '../protocol/sockets.js';
import { encode } from '../protocol/wire.js';
import type { Sender } from './commands.js';
import type { RobotPeer } from './peers.js';
import type { Checkpoint } from './storage/formats.js';

const replaced = (stream: string): ServiceError =>
  new ServiceError(
    'replaced',
    'a newer socket has taken over this stream',
    `If two programs send as "${stream}", give each a name of its own.`,
  );

/** A session's open ingest sockets. */
export class Robots {
  readonly #peers = new Map<number, RobotPeer>();
  #nextId = 0;

  get size(): number {
    return this.#peers.size;
  }

  get(sender: number): RobotPeer | undefined {
    return this.#peers.get(sender);
  }

  hasStream(stream: string): boolean {
    return [...this.#peers.values()].some((peer) => peer.stream === stream);
  }

  dismiss(stream: string, reason: ServiceError): void {
    for (const [id, peer] of this.#peers) {
      if (peer.stream !== stream) continue;
      this.#peers.delete(id);
      peer.close(reason);
    }
  }

  /** A socket of the same stream is one that the robot has lost, and is closed. */
  add(robot: RobotPeer): Sender {
    const { encoding, stream } = robot;
    if (stream !== undefined) this.dismiss(stream, replaced(stream));
    this.#peers.set(this.#nextId, robot);
    return { id: this.#nextId++, encoding, stream };
  }

  /** False for one that was dismissed. */
  delete(sender: number): boolean {
    return this.#peers.delete(sender);
  }

  /** Also when the checkpoint could not be stored: a robot that waited for one would stop sending. */
  acknowledge(streams: Checkpoint['streams'], durable: boolean): void {
    const seqs = new Map(streams);
    for (const peer of this.#peers.values()) {
      const seq = peer.stream === undefined ? undefined : seqs.get(peer.stream);
      if (seq !== undefined) peer.reply(encode({ type: 'ack', seq, durable } satisfies AckMessage, peer.encoding));
    }
  }

  close(reason: ServiceError): void {
    for (const peer of this.#peers.values()) peer.close(reason);
  }
}
