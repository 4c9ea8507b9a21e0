import type { WebSocket } from 'ws';
import type { Admission, RobotConnection } from '../fleet/common/connections.js';
import { CLOSE_CODES } from '../protocol/close-codes.js';
import { errorMessage, type ServiceError, type ServiceErrorCode } from '../protocol/service-error.js';
import { encode, type Encoding } from '../protocol/wire.js';
import { CONGESTED_BYTES, type Connection } from './connection.js';

const FINAL_CODES: Partial<Record<ServiceErrorCode, number>> = {
  unknown_session: CLOSE_CODES.unknownSession,
  replaced: CLOSE_CODES.replaced,
};

/** An ingest socket. It is not read while its session is behind, or while the robot leaves its replies unread. */
export class RobotSocket implements RobotConnection {
  readonly encoding: Encoding;
  readonly stream?: string;
  readonly #socket: WebSocket;
  #isPaused = false;
  /** Whether the server has closed the socket. Some clients answer any close with the normal code. */
  #isDismissed = false;

  constructor({ socket, transport, encoding }: Connection, stream?: string) {
    this.stream = stream;
    this.encoding = encoding;
    this.#socket = socket;
    transport.on('drain', () => this.#regulate());
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  feed(admission: Admission): void {
    const sink = admission.attach(this);
    this.#socket.on('message', (frame: Buffer, isBinary) => sink.push(frame, isBinary ? 'msgpack' : 'json'));
    this.#socket.on('close', (code) => sink.detach(code === CLOSE_CODES.normal && !this.#isDismissed));
  }

  reply(message: Uint8Array): void {
    this.#socket.send(message, { binary: this.encoding === 'msgpack' });
    this.#regulate();
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    this.#regulate();
  }

  close(reason: ServiceError): void {
    this.#isDismissed = true;
    this.reply(encode(errorMessage(reason), this.encoding));
    this.#socket.close(FINAL_CODES[reason.code] ?? CLOSE_CODES.tryAgainLater, reason.problem);
    this.#regulate();
  }

  #regulate(): void {
    const socket = this.#socket;
    // A closing socket must be read, or the robot's half of the closing handshake would never be seen.
    const pause = socket.readyState === socket.OPEN && (this.#isPaused || socket.bufferedAmount >= CONGESTED_BYTES);
    if (pause === socket.isPaused) return;
    if (pause) socket.pause();
    else socket.resume();
  }
}
