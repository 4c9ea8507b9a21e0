import type { WebSocket } from 'ws';
import type { PoseMessage } from '#src/protocol/messages.js';
import { decode, type Encoding } from '#src/protocol/wire.js';
import { sampleAt } from './recording.js';
import type { Robot } from './robot.js';
import type { Server } from '../server.js';

/** Takes every pose of every robot. One that is given the robots also times the poses. */
export class Subscriber {
  received = 0;
  /** Milliseconds by session and sample; Infinity for a pose that has not come. */
  readonly latencies = new Map<string, Float64Array>();
  readonly #socket: WebSocket;

  private constructor(socket: WebSocket, encoding: Encoding, robots?: Map<string, Robot>) {
    this.#socket = socket;
    robots?.forEach(({ sentAt }, id) => this.latencies.set(id, new Float64Array(sentAt.length).fill(Infinity)));
    socket.on('message', (frame: Buffer) => {
      this.received++;
      if (!robots) return;
      const now = performance.now();
      const { session, t } = decode(frame, encoding) as PoseMessage;
      const [robot, latencies, sample] = [robots.get(session), this.latencies.get(session), sampleAt(t)];
      if (robot && latencies) latencies[sample] = now - robot.sentAt[sample];
    });
  }

  static async connect(server: Server, encoding: Encoding, robots?: Map<string, Robot>): Promise<Subscriber> {
    return new Subscriber(await server.socket(`/v1/stream?encoding=${encoding}`), encoding, robots);
  }

  close(): void {
    this.#socket.terminate();
  }
}
