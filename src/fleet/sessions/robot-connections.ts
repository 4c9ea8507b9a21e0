import { ServiceError } from '../../protocol/service-error.js';
import type { AckMessage } from '../../protocol/sockets.js';
import { encode } from '../../protocol/wire.js';
import type { RobotConnection } from '../common/connections.js';
import type { Sender } from '../messages/types.js';
import type { Checkpoint } from '../storage/formats.js';

const replaced = (stream: string): ServiceError =>
  new ServiceError(
    'replaced',
    'a newer socket has taken over this stream',
    `If two programs send as "${stream}", give each a name of its own.`,
  );

/** A session's open ingest sockets, and which of them are not read. */
export class RobotConnections {
  readonly #connections = new Map<number, RobotConnection>();
  readonly #pausedForQueue = new Set<RobotConnection>();
  #pausedForWorker: RobotConnection[] = [];
  #nextId = 0;

  get size(): number {
    return this.#connections.size;
  }

  get(sender: number): RobotConnection | undefined {
    return this.#connections.get(sender);
  }

  hasStream(stream: string): boolean {
    return [...this.#connections.values()].some((connection) => connection.stream === stream);
  }

  closeStream(stream: string, reason: ServiceError): void {
    for (const [id, connection] of this.#connections) {
      if (connection.stream !== stream) continue;
      this.#connections.delete(id);
      connection.close(reason);
    }
  }

  /** Adds a socket. An older socket of the same stream is closed, since the robot has evidently lost it. */
  add(robot: RobotConnection): Sender {
    const { encoding, stream } = robot;
    if (stream !== undefined) this.closeStream(stream, replaced(stream));
    this.#connections.set(this.#nextId, robot);
    return { id: this.#nextId++, encoding, stream };
  }

  /** Returns false if the socket was already removed by `closeStream`. */
  delete(sender: number): boolean {
    return this.#connections.delete(sender);
  }

  /** Stops reading a socket, because the ingest queue is full. */
  pauseForQueue(robot: RobotConnection): void {
    this.#pausedForQueue.add(robot);
    robot.setPaused(true);
  }

  resumeForQueue(): void {
    if (this.#pausedForQueue.size === 0) return;
    for (const robot of this.#pausedForQueue) robot.setPaused(this.#pausedForWorker.includes(robot));
    this.#pausedForQueue.clear();
  }

  /** Stops reading the sockets of which the worker holds too many frames, and resumes those that it no longer names. */
  pauseForWorker(senders: number[]): void {
    const before = this.#pausedForWorker;
    if (senders.length + before.length === 0) return;
    this.#pausedForWorker = senders.flatMap((sender) => this.get(sender) ?? []);
    for (const robot of [...before, ...this.#pausedForWorker])
      robot.setPaused(this.#pausedForQueue.has(robot) || this.#pausedForWorker.includes(robot));
  }

  /** Acknowledges a checkpoint, even one that is not durable: a robot that waited for its ack would stop sending. */
  acknowledge(streams: Checkpoint['streams'], durable: boolean): void {
    const seqs = new Map(streams);
    for (const connection of this.#connections.values()) {
      const seq = connection.stream === undefined ? undefined : seqs.get(connection.stream);
      if (seq !== undefined)
        connection.reply(encode({ type: 'ack', seq, durable } satisfies AckMessage, connection.encoding));
    }
  }

  close(reason: ServiceError): void {
    for (const connection of this.#connections.values()) connection.close(reason);
  }
}
