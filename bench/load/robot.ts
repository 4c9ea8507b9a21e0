import type { WebSocket } from 'ws';
import type { IngestReply } from '#src/protocol/sockets.js';
import { decode } from '#src/protocol/wire.js';
import { type Recording, sampleAt, type TimedFrame } from './recording.js';
import type { Server } from '../server.js';

/** Robots start evenly over this time, which no sensor's period divides, so that they are not in step. */
export const STAGGER_SECONDS = 1.02;

/** Plays a recording in real time, and notes when each IMU sample left. */
export class Robot {
  /** By the sample's number, in the time of performance.now(). */
  readonly sentAt: Float64Array;
  readonly #frames: TimedFrame[];
  readonly #sockets: WebSocket[];
  #next = 0;

  private constructor(frames: TimedFrame[], sockets: WebSocket[]) {
    this.#frames = frames;
    this.#sockets = sockets;
    this.sentAt = new Float64Array(sampleAt(frames[frames.length - 1].due) + 1).fill(NaN);
  }

  static async connect(server: Server, id: string, recording: Recording): Promise<Robot> {
    await server.request('PUT', `/v1/sessions/${id}`, recording.rig);
    return Robot.open(server, id, recording);
  }

  /** Opens the socket for light frames first. */
  static async open(server: Pick<Server, 'socket'>, id: string, { frames }: Recording): Promise<Robot> {
    const open = (): Promise<WebSocket> => server.socket(`/v1/sessions/${id}/ingest`);
    const sockets = frames.some(({ heavy }) => heavy) ? [await open(), await open()] : [await open()];
    for (const socket of sockets) {
      socket.on('message', (frame: Buffer) => {
        const reply = decode(frame, 'msgpack') as IngestReply;
        if (reply.type === 'error') throw new Error(`${id}: ${reply.message}`);
      });
    }
    return new Robot(frames, sockets);
  }

  /** Sends what is due by `t` seconds into the recording. */
  playUntil(t: number): void {
    while (this.#next < this.#frames.length && this.#frames[this.#next].due <= t) {
      const { bytes, heavy, samples } = this.#frames[this.#next++];
      const now = performance.now();
      for (const sample of samples) this.sentAt[sample] = now;
      this.#sockets[Number(heavy)].send(bytes);
    }
  }

  close(): void {
    for (const socket of this.#sockets) socket.removeAllListeners('message').terminate();
  }
}

/** All robots stop at once, so that the last poses that are timed meet the full load. */
export function play(robots: Robot[], duration: number): Promise<void> {
  const start = performance.now();
  return new Promise((resolve) => {
    const timer = setInterval(() => {
      const t = (performance.now() - start) / 1000;
      robots.forEach((robot, n) => robot.playUntil(t - (STAGGER_SECONDS * n) / robots.length));
      if (t < duration) return;
      clearInterval(timer);
      resolve();
    }, 1);
  });
}
