import type { Robot } from '../../client/index.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { Feed } from './feed.js';
import { complain, messageOf } from './log.js';

/** What a packet costs besides the bytes of its message. */
const OVERHEAD_BYTES = 300;
const FRAME_BYTES = 64 * 1024;

/** A queue of bounded size in front of an ingest socket. A live robot cannot be slowed down, so the oldest must go. */
export class Uplink {
  readonly #robot: Robot;
  readonly #maxBytes: number;
  readonly #queue: { feed: Feed; packet: Packet; bytes: number }[] = [];
  #bytes = 0;
  #sending: Promise<void> | undefined;
  #hasEnded = false;

  constructor(robot: Robot, maxBytes: number) {
    this.#robot = robot;
    this.#maxBytes = maxBytes;
    void robot.closed.then(() => (this.#hasEnded = true));
  }

  push(feed: Feed, packet: Packet, messageBytes: number): void {
    const bytes = messageBytes + OVERHEAD_BYTES;
    while (this.#queue.length > 0 && this.#bytes + bytes > this.#maxBytes) {
      const oldest = this.#take().feed;
      oldest.dropped++;
      const line = `${oldest.sensor}: dropped a message, because the server or the network does not keep up.`;
      complain(`dropped ${oldest.sensor}`, line);
    }
    this.#queue.push({ feed, packet, bytes });
    this.#bytes += bytes;
    this.#sending ??= this.#sendAll();
  }

  /** Resolves once the server has stored all that was not dropped. */
  async close(): Promise<void> {
    await this.#sending;
    await this.#robot.close();
  }

  /** Counts what still waits as dropped. */
  abandon(): void {
    while (this.#queue.length > 0) this.#take().feed.dropped++;
  }

  #take(): { feed: Feed; packet: Packet } {
    const [oldest] = this.#queue;
    this.#queue.shift();
    this.#bytes -= oldest.bytes;
    return oldest;
  }

  async #sendAll(): Promise<void> {
    // Messages that came in one read leave in one frame.
    await Promise.resolve();
    while (this.#queue.length > 0 && !this.#hasEnded) {
      const floor = this.#bytes - FRAME_BYTES;
      const batch = [this.#take()];
      while (this.#queue.length > 0 && this.#bytes - this.#queue[0].bytes >= floor) batch.push(this.#take());
      try {
        await this.#robot.send(batch.map(({ packet }) => packet));
      } catch (error) {
        for (const { feed } of batch) feed.dropped++;
        const { sensor } = batch[0].feed;
        if (!this.#hasEnded) complain(`unsent ${sensor}`, `${sensor}: dropped a message: ${messageOf(error)}`);
      }
    }
    this.#sending = undefined;
  }
}
