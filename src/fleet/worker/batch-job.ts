import { type FrameReader, readFrame } from '../../protocol/frame-reader.js';
import { InputError, isRecord } from '../../protocol/input-error.js';
import type { LimitName } from '../../protocol/limits.js';
import { errorMessage, internalError, type ServiceError } from '../../protocol/service-error.js';
import type { IngestError, IngestReply } from '../../protocol/sockets.js';
import { encode } from '../../protocol/wire.js';
import type { Batch, Progress } from '../commands.js';
import type { Pulse } from '../pulse.js';
import type { HostedSession } from './hosted-session.js';
import type { Outbox } from './outbox.js';

/** A bad packet can be one byte and its error is hundreds, so past this many a frame gets one summary. */
const MOST_ERRORS_A_FRAME = 1000;

interface OpenFrame {
  packets: FrameReader;
  next: number;
  errors: number;
  milliseconds: number;
}

export interface BatchJobOptions {
  key: number;
  session: HostedSession;
  batch: Batch;
  outbox: Outbox;
  pulse: Pulse;
  /** Deals with an exception from the estimator, and says what to tell the robot. */
  contain: (error: unknown) => InputError | ServiceError;
}

function packetError(error: InputError | ServiceError, index: number, packet: unknown): IngestError {
  const reply = errorMessage(error);
  if (reply.path === 'frame') return reply;
  const seq = isRecord(packet) && Number.isFinite(packet.seq) ? (packet.seq as number) : undefined;
  const place = `packet ${index} of the frame${seq === undefined ? '' : ` (seq ${seq})`}`;
  return { ...reply, message: `${place}: ${reply.message}`, index, seq };
}

/** Feeds a batch to its session. It can stop after any packet, so that a long frame does not hold up the worker. */
export class BatchJob {
  readonly #options: BatchJobOptions;
  readonly #frames: Buffer[];
  #finished = 0;
  #open: OpenFrame | undefined;
  #badPackets = 0;
  #limits: LimitName[] = [];
  #wantsCheckpoint = false;

  constructor(options: BatchJobOptions) {
    this.#options = options;
    this.#frames = options.batch.frames;
  }

  get done(): boolean {
    return this.#finished === this.#frames.length;
  }

  /** Works until `deadline`, in the time of performance.now(), and always gets somewhere. */
  run(deadline: number): Progress {
    const seconds: number[] = [];
    [this.#badPackets, this.#limits, this.#wantsCheckpoint] = [0, [], false];
    const { key, session } = this.#options;
    const [turnStart, robotStart] = [performance.now(), session.robotTime];
    let now = turnStart;
    do {
      const started = now;
      const frame = (this.#open ??= this.#decodeNext());
      do {
        if (frame.next < frame.packets.count) this.#processNext(frame);
        now = performance.now();
      } while (frame.next < frame.packets.count && now < deadline);
      frame.milliseconds += now - started;
      if (frame.next === frame.packets.count) {
        this.#finish(frame);
        seconds.push(frame.milliseconds / 1000);
      }
    } while (!this.done && now < deadline);
    const [busy, robotTime] = [(now - turnStart) / 1000, session.robotTime - robotStart];
    return {
      key,
      seconds,
      badPackets: this.#badPackets,
      limits: this.#limits,
      busy,
      robotTime,
      wantsCheckpoint: this.#wantsCheckpoint,
    };
  }

  #decodeNext(): OpenFrame {
    this.#options.pulse.beat(this.#options.key);
    const packets = readFrame(this.#frames[this.#finished], this.#options.batch.encodings[this.#finished]);
    return { packets, next: 0, errors: 0, milliseconds: 0 };
  }

  #processNext(frame: OpenFrame): void {
    const { key, session, batch, pulse } = this.#options;
    const { id, stream } = batch.senders[this.#finished];
    const packet = frame.packets.next();
    frame.next++;
    const fields = isRecord(packet) ? packet : {};
    if (stream !== undefined && fields.type === 'resume')
      return this.#reply({ type: 'resume', seq: session.ledger.open(stream) });
    if (stream !== undefined && fields.type === 'checkpoint') return void (this.#wantsCheckpoint = true);

    // Without a named stream, seq is the robot's own business.
    const seq = stream !== undefined && Number.isSafeInteger(fields.seq) ? (fields.seq as number) : undefined;
    const verdict = stream !== undefined && seq !== undefined ? session.ledger.admit(stream, seq) : 'new';
    pulse.beat(key, id, seq);
    if (verdict === 'new') this.#feed(frame, packet, fields.type === 'flush');
    else if (verdict === 'poison')
      this.#refuse(frame, packet, internalError('it has stopped a worker, and is skipped'));
    if (fields.type === 'flush') this.#reply({ type: 'flushed', seq });
  }

  #feed(frame: OpenFrame, packet: unknown, isFlush: boolean): void {
    const { session, contain } = this.#options;
    try {
      if (packet instanceof InputError) throw packet;
      if (isFlush) session.flush();
      else session.push(packet);
    } catch (thrown) {
      this.#refuse(frame, packet, contain(thrown));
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
    const sender = batch.senders[this.#finished];
    outbox.add({ key, sender: sender.id }, encode(reply, sender.encoding));
  }
}
