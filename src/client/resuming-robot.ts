import type { WebSocket } from 'ws';
import type { Packet } from '../protocol/sensors/index.js';
import type { IngestError, IngestReply } from '../protocol/sockets.js';
import { decode, encode } from '../protocol/wire.js';
import { closedError, MinsError } from './errors.js';
import { redial } from './redial.js';
import { ResendBuffer } from './resend-buffer.js';
import type { Robot } from './robot.js';

export interface ReconnectOptions {
  /** The stream's name. The default is random; with a lasting one, a program that restarts replaces its old socket at once. */
  stream?: string;
  /** Of the packets kept for resending. The default is 64 MiB. */
  maxBytes?: number;
  /** Seconds without a connection after which it gives up. The default is 600. */
  timeout?: number;
  /** Seconds without a sign of the server after which the connection counts as lost. The default is the client's. */
  silence?: number;
  /** Called with the reason when the connection is lost, and without one when it is back. */
  onChange?: (lostBy?: MinsError) => void;
}

/** Opens a socket of the stream, and calls `listen` before anything comes on it. */
export type Dial = (listen: (socket: WebSocket) => void) => Promise<void>;

const CHECKPOINT = encode({ type: 'checkpoint' }, 'msgpack');
/** Shares of the buffer: each time that it has grown by the first a checkpoint is asked for, and above the second send() waits. */
const SHARE = { ask: 1 / 8, wait: 1 / 2 };
const FINAL_CODES = ['unknown_session', 'replaced'];

/** A robot on a named stream. It outlives its sockets, and sends again whatever the server has not acknowledged. */
export class ResumingRobot implements Robot {
  readonly closed: Promise<MinsError | undefined>;
  readonly #dial: Dial;
  readonly #options: ReconnectOptions;
  readonly #onError: (error: MinsError) => void;
  readonly #buffer: ResendBuffer;
  readonly #waiters = new Set<() => void>();
  /** Only between its `resume` and its end. */
  #socket: WebSocket | undefined;
  #isNew = true;
  /** Seqs: up to which the server has processed, and up to which its errors have been passed on. */
  #processed = 0;
  #reported = 0;
  #askedAt = 0;
  #unreported: MinsError | undefined;
  #endedBy: MinsError | undefined;
  #finish: (reason?: MinsError) => void = () => undefined;

  private constructor(dial: Dial, options: ReconnectOptions, onError?: (error: MinsError) => void) {
    this.#dial = dial;
    this.#options = options;
    this.#onError = onError ?? ((error) => void (this.#unreported ??= error));
    this.#buffer = new ResendBuffer(options.maxBytes ?? 64 * 2 ** 20);
    this.closed = new Promise((resolve) => (this.#finish = resolve));
  }

  /** The first try must work, so that a wrong address or token shows at once. */
  static async open(dial: Dial, options: ReconnectOptions, onError?: (error: MinsError) => void): Promise<Robot> {
    const robot = new ResumingRobot(dial, options, onError);
    await robot.#connect();
    return robot;
  }

  async send(packets: Packet | readonly Packet[]): Promise<void> {
    if (this.#endedBy) throw this.#endedBy;
    const buffer = this.#buffer;
    const frame = buffer.add(Array.isArray(packets) ? packets : [packets]);
    const socket = this.#socket;
    const written = socket && new Promise((resolve) => socket.send(frame, resolve));
    if (buffer.usedShare >= this.#askedAt + SHARE.ask) this.#askForCheckpoint();
    await written;
    await this.#until(() => buffer.usedShare < SHARE.wait);
  }

  async flush(): Promise<void> {
    if (this.#endedBy) throw this.#endedBy;
    const frame = this.#buffer.add([{ type: 'flush' }], { mayOverflow: true });
    const { seq } = this.#buffer;
    this.#socket?.send(frame);
    await this.#until(() => this.#processed >= seq);
    const error = this.#unreported;
    this.#unreported = undefined;
    if (error) throw error;
  }

  async close(): Promise<void> {
    if (this.#endedBy) return;
    try {
      await this.flush();
    } finally {
      this.#askForCheckpoint();
      await this.#until(() => this.#buffer.usedShare === 0);
      this.#endedBy = closedError(1000, Buffer.alloc(0));
      if (this.#socket) this.#socket.close(1000);
      else this.#finish();
      await this.closed;
    }
  }

  #askForCheckpoint(): void {
    this.#askedAt = this.#buffer.usedShare;
    this.#socket?.send(CHECKPOINT);
  }

  /** Rejects if the robot ends first. */
  #until(condition: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      const look = (): void => {
        if (condition()) resolve();
        else if (this.#endedBy) reject(this.#endedBy);
        else return void this.#waiters.add(look);
        this.#waiters.delete(look);
      };
      look();
    });
  }

  /** Resolves once the stream has resumed. */
  #connect(): Promise<void> {
    return new Promise((resolve, reject) => {
      let farewell: MinsError | undefined;
      const listen = (socket: WebSocket): void => {
        socket.on('message', (frame: Buffer) => {
          const reply = decode(frame, 'msgpack') as IngestReply;
          if (reply.type === 'resume') resolve(this.#resume(socket, reply.seq));
          else if (reply.type === 'error' && [...FINAL_CODES, 'unavailable'].includes(reply.code))
            farewell = new MinsError(reply);
          else this.#receive(reply);
          this.#waiters.forEach((look) => look());
        });
        socket.on('close', (code, text) => {
          const reason = farewell ?? closedError(code, text);
          if (this.#socket === socket) this.#lose(reason);
          else reject(reason);
        });
      };
      this.#dial(listen).catch(reject);
    });
  }

  #resume(socket: WebSocket, seq: number): void {
    if (this.#endedBy) return socket.close(1000);
    if (this.#isNew) this.#buffer.seq = this.#reported = seq;
    this.#isNew = false;
    this.#socket = socket;
    this.#processed = Math.max(this.#processed, seq);
    for (const frame of this.#buffer.framesAfter(seq)) socket.send(frame);
    if (this.#buffer.usedShare > 0) this.#askForCheckpoint();
  }

  #receive(reply: Exclude<IngestReply, { type: 'resume' }>): void {
    if (reply.type === 'error') return this.#report(reply);
    this.#processed = Math.max(this.#processed, reply.seq ?? 0);
    if (reply.type !== 'ack') return;
    this.#buffer.release(reply.seq);
    this.#askedAt = Math.min(this.#askedAt, this.#buffer.usedShare);
  }

  /** A bad packet that is sent again is refused again. */
  #report(error: IngestError): void {
    if ((error.seq ?? Infinity) <= this.#reported) return;
    this.#reported = error.seq ?? this.#reported;
    this.#onError(new MinsError(this.#buffer.inCallersTerms(error)));
  }

  #lose(reason: MinsError): void {
    const { timeout = 600, onChange } = this.#options;
    this.#socket = undefined;
    if (this.#endedBy) return this.#finish();
    if (FINAL_CODES.includes(reason.code)) return this.#end(reason);
    onChange?.(reason);
    redial(() => this.#connect(), timeout).then(
      () => onChange?.(),
      (error: MinsError) => this.#end(error),
    );
  }

  #end(reason: MinsError): void {
    this.#endedBy = reason;
    this.#finish(reason);
    this.#waiters.forEach((look) => look());
  }
}
