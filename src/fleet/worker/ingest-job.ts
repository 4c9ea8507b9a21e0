import { InputError, isRecord } from '../../protocol/input-error.js';
import type { LimitName } from '../../protocol/limit-names.js';
import { errorMessage, internalError, type ServiceError } from '../../protocol/service-error.js';
import type { IngestError, IngestReply } from '../../protocol/sockets.js';
import { encode } from '../../protocol/wire.js';
import type { Batch, BatchProgress } from '../messages/types.js';
import type { Watchdog } from '../messages/watchdog.js';
import type { HeldFrames } from './held-frames.js';
import type { HostedSession } from './hosted-session.js';
import { OpenFrame } from './open-frame.js';
import type { Outbox } from './outbox.js';

/** A bad packet can be one byte while its error is hundreds, so errors beyond this many in a frame get one summary. */
const MOST_ERRORS_A_FRAME = 1000;

export interface IngestJobOptions {
  key: number;
  session: HostedSession;
  outbox: Outbox;
  watchdog: Watchdog;
  /** Handles an exception from the estimator, and returns the error to send to the robot. */
  recoverFrom: (error: unknown) => InputError | ServiceError;
  /** Called when the estimator has finished a packet that took it several steps, before it gets the next. */
  onSettled: () => void;
}

function packetError(error: InputError | ServiceError, index: number, packet: unknown): IngestError {
  const reply = errorMessage(error);
  if (reply.path === 'frame') return reply;
  const seq = isRecord(packet) && Number.isFinite(packet.seq) ? (packet.seq as number) : undefined;
  const place = `packet ${index} of the frame${seq === undefined ? '' : ` (seq ${seq})`}`;
  return { ...reply, message: `${place}: ${reply.message}`, index, seq };
}

/**
 * Feeds a session its frames. The job can pause between packets and between the steps of a costly packet, so that
 * neither a long frame nor a start stalls the worker.
 */
export class IngestJob {
  readonly #options: IngestJobOptions;
  #batch: Batch = [];
  #opened = 0;
  /** The frame that is being worked on, and the queue that it is the first of, if its stream is being merged. */
  #frame: OpenFrame | undefined;
  #held: HeldFrames | undefined;
  /** The packet that the estimator has not finished. */
  #unfinished: { packet: unknown; seq?: number } | undefined;
  #seconds: number[] = [];
  #badPackets = 0;
  #limits: LimitName[] = [];
  #wantsCheckpoint = false;
  #isDone = true;

  constructor(options: IngestJobOptions) {
    this.#options = options;
  }

  /** Whether the last turn has left nothing to do, until a batch comes or a held stream may go on. */
  get isDone(): boolean {
    return this.#isDone;
  }

  /** The next batch comes only when every frame of the last has been reported. */
  add(batch: Batch): void {
    this.#batch = batch;
    this.#opened = 0;
  }

  /** Works from `turnStart` until `deadline`, by performance.now(). Even a late call makes some progress. */
  run(turnStart: number, deadline: number): BatchProgress {
    this.#seconds = [];
    this.#badPackets = 0;
    this.#limits = [];
    this.#wantsCheckpoint = false;
    const { key, session } = this.#options;
    session.beginTurn();
    const robotStart = session.robotTime;
    let now = turnStart;
    for (let frame; (frame = this.#frame ??= this.#nextFrame());) {
      const started = now;
      this.#workOn(frame);
      now = performance.now();
      frame.milliseconds += now - started;
      if (!this.#unfinished) {
        if (frame.left === 0) this.#finish(frame);
        // The merge chooses anew for each packet.
        if (frame.left === 0 || this.#held) this.#frame = this.#held = undefined;
      }
      if (now >= deadline) break;
    }
    const { merge } = session;
    this.#isDone = !this.#frame && this.#batch.length === 0 && !(merge.isActive && now >= deadline);
    return {
      key,
      seconds: this.#seconds,
      badPackets: this.#badPackets,
      limits: this.#limits,
      busy: (now - turnStart) / 1000,
      robotTime: session.robotTime - robotStart,
      wantsCheckpoint: this.#wantsCheckpoint,
      fullSenders: merge.isActive ? merge.allHeld.flatMap(({ fullSender }) => fullSender ?? []) : [],
    };
  }

  #nextFrame(): OpenFrame | undefined {
    const { key, session, watchdog } = this.#options;
    const { merge } = session;
    watchdog.kick(key);
    while (this.#batch.length > 0) {
      const frame = this.#batch[this.#opened++];
      if (this.#opened === this.#batch.length) this.add([]);
      const { stream } = frame.sender;
      const held = merge.isActive && stream !== undefined && merge.heldOf(stream);
      if (!held) return new OpenFrame(frame);
      held.add(frame);
      // It counts as finished, so that the frames of the other streams keep coming.
      this.#seconds.push(0);
    }
    this.#held = merge.isActive ? merge.next(session.allowedLead) : undefined;
    return this.#held?.first;
  }

  #workOn(frame: OpenFrame): void {
    if (this.#unfinished) return this.#step(frame, this.#unfinished);
    const packets = Math.min(this.#held ? 1 : frame.packetsAReading, frame.left);
    for (let k = 0; k < packets && !this.#unfinished; k++) this.#processNext(frame);
  }

  #processNext(frame: OpenFrame): void {
    const { key, session, watchdog } = this.#options;
    const { id, stream } = frame.sender;
    const packet = frame.take();
    const fields = isRecord(packet) ? packet : {};
    if (stream !== undefined && fields.type === 'resume') {
      if (session.merge.open(stream)) this.#wantsCheckpoint = true;
      return this.#reply(frame, { type: 'resume', seq: session.sequences.open(stream) });
    }
    if (stream !== undefined && fields.type === 'checkpoint') return void (this.#wantsCheckpoint = true);

    // The server interprets seq only on a named stream.
    const seq = stream !== undefined && Number.isSafeInteger(fields.seq) ? (fields.seq as number) : undefined;
    const status = stream !== undefined && seq !== undefined ? session.sequences.admit(stream, seq) : 'new';
    watchdog.kick(key, id, seq);
    if (status === 'new') this.#push(frame, packet, fields.type === 'flush');
    else if (status === 'poison') this.#refuse(frame, packet, internalError('it has stopped a worker, and is skipped'));
    if (session.isBusy) this.#unfinished = { packet, seq };
    else if (fields.type === 'flush') this.#reply(frame, { type: 'flushed', seq });
  }

  #push(frame: OpenFrame, packet: unknown, isFlush: boolean): void {
    const { session, recoverFrom } = this.#options;
    try {
      if (packet instanceof InputError) throw packet;
      if (isFlush) session.flush();
      else session.push(packet, frame.sender.stream);
    } catch (thrown) {
      this.#refuse(frame, packet, recoverFrom(thrown));
    }
  }

  #step(frame: OpenFrame, { packet, seq }: { packet: unknown; seq?: number }): void {
    const { key, session, watchdog, recoverFrom, onSettled } = this.#options;
    watchdog.kick(key, frame.sender.id, seq);
    try {
      session.step();
    } catch (thrown) {
      this.#refuse(frame, packet, recoverFrom(thrown));
    }
    if (session.isBusy) return;
    this.#unfinished = undefined;
    if (isRecord(packet) && packet.type === 'flush') this.#reply(frame, { type: 'flushed', seq });
    onSettled();
  }

  #refuse(frame: OpenFrame, packet: unknown, error: InputError | ServiceError): void {
    if (error instanceof InputError) this.#badPackets++;
    if (error.limit) this.#limits.push(error.limit);
    if (++frame.errors <= MOST_ERRORS_A_FRAME) this.#reply(frame, packetError(error, frame.taken - 1, packet));
  }

  #finish(frame: OpenFrame): void {
    if (frame.errors > MOST_ERRORS_A_FRAME) {
      const problem = `has ${frame.errors - MOST_ERRORS_A_FRAME} more bad packets`;
      const error = new InputError('bad_packet', 'frame', problem, 'See the errors before this one.');
      this.#reply(frame, errorMessage(error));
    }
    if (this.#held) this.#held.removeFirst();
    else this.#seconds.push(frame.milliseconds / 1000);
  }

  #reply({ sender }: OpenFrame, reply: IngestReply): void {
    const { key, outbox } = this.#options;
    outbox.reply({ key, sender: sender.id, bytes: encode(reply, sender.encoding) });
  }
}
