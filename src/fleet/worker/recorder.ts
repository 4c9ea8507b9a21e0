import type { EstimatorEvent, Pose } from '../../protocol/messages.js';
import { type Chunk, ChunkMaker } from '../../recordings/session/chunks.js';
import { encodeExactly } from '../../recordings/session/exact.js';
import type { Change, ChannelName, Start } from '../../recordings/session/format.js';
import { frameTransform, locationFix, logLine, poseInFrame } from '../../recordings/session/foxglove.js';
import { Decimator } from '../../math/decimator.js';

/** In Hz of robot time. */
const RATES = { tf: 50, fix: 10 };

const unixSeconds = (): number => (performance.timeOrigin + performance.now()) / 1000;

export interface RecorderOptions {
  name: string;
  /** A file ends with a whole chunk, so this is about how far below its cap. */
  chunkBytes: number;
}

/** Turns what happens to a session into chunks, which the event loop writes. It never throws, and never waits. */
export class Recorder {
  readonly name: string;
  readonly #chunkBytes: number;
  readonly #send: (chunk: Chunk | Error) => void;
  readonly #chunks = new ChunkMaker();
  readonly #transforms = new Decimator(RATES.tf);
  readonly #fixes = new Decimator(RATES.fix);
  #hasFailed = false;

  constructor({ name, chunkBytes }: RecorderOptions, send: (chunk: Chunk | Error) => void) {
    this.name = name;
    this.#chunkBytes = chunkBytes;
    this.#send = send;
  }

  /** Before the estimator has it, so that its poses follow it in the same chunk. */
  packet(packet: unknown): void {
    if (this.#chunks.bytes >= this.#chunkBytes) this.cut();
    this.#add('packets', () => encodeExactly(packet));
  }

  change(change: Start | Change): void {
    this.#add('changes', () => encodeExactly(change));
  }

  pose(pose: Pose | undefined): void {
    if (!pose) return;
    this.#show('pose', poseInFrame(pose));
    if (this.#transforms.picks(pose.t)) this.#show('tf', frameTransform(pose, unixSeconds()));
    if (pose.geodetic && this.#fixes.picks(pose.t)) this.#show('fix', locationFix(pose));
  }

  event(event: EstimatorEvent): void {
    this.#show('events', event);
    this.#show('log', logLine(event));
  }

  /** Sends what it has. Only between two calls of the estimator. */
  cut(): void {
    this.#guard(() => {
      const chunk = this.#chunks.take();
      if (chunk) this.#send(chunk);
    });
  }

  #show(channel: ChannelName, message: object): void {
    this.#add(channel, () => Buffer.from(JSON.stringify(message)));
  }

  #add(channel: ChannelName, encode: () => Uint8Array): void {
    this.#guard(() => this.#chunks.add(channel, unixSeconds(), encode()));
  }

  /** A file with a hole in it would give other poses, so the first failure is its end. */
  #guard(action: () => void): void {
    try {
      if (!this.#hasFailed) action();
    } catch (error) {
      this.#hasFailed = true;
      this.#send(error as Error);
    }
  }
}
