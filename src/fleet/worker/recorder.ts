import { Decimator } from '../../math/decimator.js';
import type { EstimatorEvent, Pose } from '../../protocol/messages.js';
import { type Chunk, ChunkMaker } from '../../recordings/session/chunks.js';
import { encodeExactly } from '../../recordings/session/exact.js';
import type { Change, ChannelName, Start } from '../../recordings/session/format.js';
import { frameTransform, locationFix, logLine, poseInFrame } from '../../recordings/session/foxglove.js';
import type { RecorderOptions } from '../messages/types.js';

/** The rates of the recorded transforms and location fixes, in Hz of robot time. */
const RATES = { tf: 50, fix: 10 };

const unixSeconds = (): number => (performance.timeOrigin + performance.now()) / 1000;

/** Encodes a session's input and output as MCAP chunks, which the event loop writes. It never throws or waits. */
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

  /** Call this before the estimator gets the packet, so that the packet's poses follow it in the same chunk. */
  packet(packet: unknown): void {
    if (this.#chunks.bytes >= this.#chunkBytes) this.sendChunk();
    this.#add('packets', () => encodeExactly(packet));
  }

  change(change: Start | Change): void {
    this.#add('changes', () => encodeExactly(change));
  }

  pose(pose: Pose | undefined): void {
    if (!pose) return;
    this.#addJson('pose', poseInFrame(pose));
    if (this.#transforms.picks(pose.t)) this.#addJson('tf', frameTransform(pose, unixSeconds()));
    if (pose.geodetic && this.#fixes.picks(pose.t)) this.#addJson('fix', locationFix(pose));
  }

  event(event: EstimatorEvent): void {
    this.#addJson('events', event);
    this.#addJson('log', logLine(event));
  }

  /** Sends the messages so far as one chunk. It must not be called from inside a call of the estimator. */
  sendChunk(): void {
    this.#guard(() => {
      const chunk = this.#chunks.take();
      if (chunk) this.#send(chunk);
    });
  }

  #addJson(channel: ChannelName, message: object): void {
    this.#add(channel, () => Buffer.from(JSON.stringify(message)));
  }

  #add(channel: ChannelName, encode: () => Uint8Array): void {
    this.#guard(() => this.#chunks.add(channel, unixSeconds(), encode()));
  }

  /** The first failure ends the recording, because a file with a gap would replay to other poses. */
  #guard(action: () => void): void {
    try {
      if (!this.#hasFailed) action();
    } catch (error) {
      this.#hasFailed = true;
      this.#send(error as Error);
    }
  }
}
