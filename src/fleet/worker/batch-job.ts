import { type FrameReader, readFrame } from '../../protocol/frame-reader.js';
import { InputError, isRecord } from '../../protocol/input-error.js';
import type { LimitName } from '../../protocol/limit-names.js';
import { errorMessage, internalError, type ServiceError } from '../../protocol/service-error.js';
import type { IngestError, IngestReply } from '../../protocol/sockets.js';
import { encode } from '../../protocol/wire.js';
import type { Batch, BatchProgress, Sender } from '../messages/types.js';
import type { Watchdog } from '../messages/watchdog.js';
import type { HostedSession } from './hosted-session.js';
import type { Outbox } from './outbox.js';

/** A bad packet can be one byte while its error is hundreds, so errors beyond this many in a frame get one summary. */
const MOST_ERRORS_A_FRAME = 1000;
/** In a frame of small packets, the clock is read only once for this many of them. */
const SMALL_PACKETS_A_READING = 8;
const SMALL_PACKET_BYTES = 256;

interface OpenFrame {
  packets: FrameReader;
  sender: Sender;
  packetsAReading: number;
  next: number;
  errors: number;
  milliseconds: number;
}

export interface BatchJobOptions {
  key: number;
  session: HostedSession;
  batch: Batch;
  outbox: Outbox;
  watchdog: Watchdog;
  /** Handles an exception from the estimator, and returns the error to send to the robot. */
  recoverFrom: (error: unknown) => InputError | ServiceError;
}

function packetError(error: InputError | ServiceError, index: number, packet: unknown): IngestError {
  const reply = errorMessage(error);
  if (reply.path === 'frame') return reply;
  const seq = isRecord(packet) && Number.isFinite(packet.seq) ? (packet.seq as number) : undefined;
  const place = `packet ${index} of the frame${seq === undefined ? '' : ` (seq ${seq})`}`;
  return { ...reply, message: `${place}: ${reply.message}`, index, seq };
}

/** Feeds a batch to its session. The job can pause between packets, so that a long frame does not stall the worker. */
export class BatchJob {
  readonly #options: BatchJobOptions;
  #finished = 0;
  #open: OpenFrame | undefined;
  #badPackets = 0;
  #limits: LimitName[] = [];
  #wantsCheckpoint = false;

  constructor(options: BatchJobOptions) {
    this.#options = options;
  }

  get done(): boolean {
    return this.#finished === this.#options.batch.length;
  }

  /** Works from `turnStart` until `deadline`, by performance.now(). Even a late call makes some progress. */
  run(turnStart: number, deadline: number): BatchProgress {
    const seconds: number[] = [];
    this.#badPackets = 0;
    this.#limits = [];
    this.#wantsCheckpoint = false;
    const { key, session } = this.#options;
    const robotStart = session.robotTime;
    let now = turnStart;
    do {
      const started = now;
      const frame = (this.#open ??= this.#decodeNext());
      do {
        const until = Math.min(frame.next + frame.packetsAReading, frame.packets.count);
        while (frame.next < until) this.#processNext(frame);
        now = performance.now();
      } while (frame.next < frame.packets.count && now < deadline);
      frame.milliseconds += now - started;
      if (frame.next === frame.packets.count) {
        this.#finish(frame);
        seconds.push(frame.milliseconds / 1000);
      }
    } while (!this.done && now < deadline);
    return {
      key,
      seconds,
      badPackets: this.#badPackets,
      limits: this.#limits,
      busy: (now - turnStart) / 1000,
      robotTime: session.robotTime - robotStart,
      wantsCheckpoint: this.#wantsCheckpoint,
    };
  }

  #decodeNext(): OpenFrame {
    this.#options.watchdog.kick(this.#options.key);
    const { bytes, encoding, sender } = this.#options.batch[this.#finished];
    const packets = readFrame(bytes, encoding);
    const packetsAReading = bytes.length <= packets.count * SMALL_PACKET_BYTES ? SMALL_PACKETS_A_READING : 1;
    return { packets, sender, packetsAReading, next: 0, errors: 0, milliseconds: 0 };
  }

  #processNext(frame: OpenFrame): void {
    const { key, session, watchdog } = this.#options;
    const { id, stream } = frame.sender;
    const packet = frame.packets.next();
    frame.next++;
    const fields = isRecord(packet) ? packet : {};
    if (stream !== undefined && fields.type === 'resume')
      return this.#reply({ type: 'resume', seq: session.sequences.open(stream) });
    if (stream !== undefined && fields.type === 'checkpoint') return void (this.#wantsCheckpoint = true);

    // The server interprets seq only on a named stream.
    const seq = stream !== undefined && Number.isSafeInteger(fields.seq) ? (fields.seq as number) : undefined;
    const status = stream !== undefined && seq !== undefined ? session.sequences.admit(stream, seq) : 'new';
    watchdog.kick(key, id, seq);
    if (status === 'new') this.#push(frame, packet, fields.type === 'flush');
    else if (status === 'poison') this.#refuse(frame, packet, internalError('it has stopped a worker, and is skipped'));
    if (fields.type === 'flush') this.#reply({ type: 'flushed', seq });
  }

  #push(frame: OpenFrame, packet: unknown, isFlush: boolean): void {
    const { session, recoverFrom } = this.#options;
    try {
      if (packet instanceof InputError) throw packet;
      if (isFlush) session.flush();
      else session.push(packet);
    } catch (thrown) {
      this.#refuse(frame, packet, recoverFrom(thrown));
    }
  }

  #refuse(frame: OpenFrame, packet: unknown, error: InputError | ServiceError): void {
    if (error instanceof InputError) this.#badPackets++;
    if (error.limit) this.#limits.push(error.limit);
    if (++frame.errors <= MOST_ERRORS_A_FRAME) this.#reply(packetError(error, frame.next - 1, packet));
  }

  #finish({ errors }: OpenFrame): void {
    if (errors > MOST_ERRORS_A_FRAME) {
      const problem = `has ${errors - MOST_ERRORS_A_FRAME} more bad packets`;
      this.#reply(errorMessage(new InputError('bad_packet', 'frame', problem, 'See the errors before this one.')));
    }
    this.#open = undefined;
    this.#finished++;
  }

  #reply(reply: IngestReply): void {
    const { key, batch, outbox } = this.#options;
    const { sender } = batch[this.#finished];
    outbox.reply({ key, sender: sender.id, bytes: encode(reply, sender.encoding) });
  }
}
