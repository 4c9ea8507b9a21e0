import type { ServiceError } from '../../protocol/service-error.js';
import type { Encoding } from '../../protocol/wire.js';
import type { Admission, FrameSink, RobotConnection } from '../common/connections.js';
import { SessionMovedError } from '../common/errors.js';
import { deserializeError, type SerializedError, serializeError } from '../common/serialized-error.js';
import type { Fleet } from '../fleet.js';
import { refuseConnection } from '../sessions/admission.js';
import { queuedBytesOf } from '../sessions/ingest-queue.js';
import type { RpcChannel, RpcClient } from './rpc-channel.js';

/** Flow control for one socket: at most `bytes` are in flight, and the owner acknowledges them after every `step`. */
const WINDOW = { bytes: 512 * 1024, step: 64 * 1024 };

/** The names are sent between nodes. `socket` is an id chosen by the node that the robot is connected to. */
interface IngestCalls {
  attach(socket: number, id: string, encoding: Encoding, stream?: string): void;
  frame(socket: number, frame: Buffer, encoding: Encoding): void;
  detach(socket: number, isFinal?: boolean): void;
  // The session's owner sends the following calls.
  reply(socket: number, message: Uint8Array): void;
  taken(socket: number, bytes: number): void;
  hangUp(socket: number, reason: SerializedError): void;
}

/** Represents a socket on another node to its session. Pausing withholds the `taken` calls, which stops the sender. */
class RemoteConnection implements RobotConnection {
  readonly encoding: Encoding;
  readonly stream?: string;
  readonly #socket: number;
  readonly #remote: RpcClient<IngestCalls>;
  #isPaused = false;
  #unacknowledgedBytes = 0;

  constructor(remote: RpcClient<IngestCalls>, socket: number, encoding: Encoding, stream?: string) {
    this.#remote = remote;
    this.#socket = socket;
    this.encoding = encoding;
    this.stream = stream;
  }

  acknowledge(bytes: number): void {
    this.#unacknowledgedBytes += bytes;
    if (this.#isPaused || this.#unacknowledgedBytes < WINDOW.step) return;
    this.#remote.notify('taken', this.#socket, this.#unacknowledgedBytes);
    this.#unacknowledgedBytes = 0;
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    this.acknowledge(0);
  }

  reply(message: Uint8Array): void {
    this.#remote.notify('reply', this.#socket, message);
  }

  close(reason: ServiceError): void {
    this.#remote.notify('hangUp', this.#socket, serializeError(reason));
  }
}

/** Forwards frames and replies between two nodes, when one has a robot's socket and the other owns its session. */
export class IngestRelay {
  readonly #remote: RpcClient<IngestCalls>;
  readonly #localSockets = new Map<number, { robot: RobotConnection; bytesInFlight: number }>();
  readonly #remoteSockets = new Map<number, { connection: RemoteConnection; sink: FrameSink }>();
  #nextSocket = 0;
  #isClosed = false;

  constructor(channel: RpcChannel, fleet: Fleet) {
    this.#remote = channel.serve<IngestCalls>({
      attach: (socket, id, encoding, stream) => {
        const [connection, admission] = [
          new RemoteConnection(this.#remote, socket, encoding, stream),
          fleet.admissionNow(id, stream),
        ];
        const refusal = this.#isClosed ? new SessionMovedError() : admission.refusal();
        this.#remoteSockets.set(socket, {
          connection,
          sink: refusal ? refuseConnection(connection, refusal) : admission.attach(connection),
        });
      },
      frame: (socket, frame, encoding) => {
        const { connection, sink } = this.#remoteSockets.get(socket) ?? {};
        sink?.push(frame, encoding);
        connection?.acknowledge(queuedBytesOf(frame));
      },
      detach: (socket, isFinal) => {
        this.#remoteSockets.get(socket)?.sink.detach(isFinal);
        this.#remoteSockets.delete(socket);
      },
      reply: (socket, message) => this.#localSockets.get(socket)?.robot.reply(message),
      taken: (socket, bytes) => this.#addBytesInFlight(socket, -bytes),
      hangUp: (socket, reason) => this.#localSockets.get(socket)?.robot.close(deserializeError(reason) as ServiceError),
    });
  }

  /** The number of sockets on this node that feed the peer's sessions. */
  get size(): number {
    return this.#localSockets.size;
  }

  get hasRemoteSockets(): boolean {
    return this.#remoteSockets.size > 0;
  }

  /** Never refuses, because the owner checks its limits when the socket is attached. */
  admissionTo(id: string): Admission {
    return { refusal: () => undefined, attach: (robot) => this.#attach(id, robot) };
  }

  /** Asks the peer to close the sockets that feed this node's sessions. Frames in flight are still accepted. */
  closeRemoteSockets(): void {
    this.#isClosed = true;
    for (const { connection } of this.#remoteSockets.values()) connection.close(new SessionMovedError());
  }

  end(reason: ServiceError): void {
    this.#isClosed = true;
    for (const { robot } of this.#localSockets.values()) robot.close(reason);
    for (const { sink } of this.#remoteSockets.values()) sink.detach();
    this.#remoteSockets.clear();
  }

  #attach(id: string, robot: RobotConnection): FrameSink {
    if (this.#isClosed) return refuseConnection(robot, new SessionMovedError());
    const socket = this.#nextSocket++;
    this.#localSockets.set(socket, { robot, bytesInFlight: 0 });
    this.#remote.notify('attach', socket, id, robot.encoding, robot.stream);
    return {
      push: (frame, encoding) => {
        this.#remote.notify('frame', socket, frame, encoding);
        this.#addBytesInFlight(socket, queuedBytesOf(frame));
      },
      detach: (isFinal) => {
        this.#localSockets.delete(socket);
        this.#remote.notify('detach', socket, isFinal);
      },
    };
  }

  #addBytesInFlight(socket: number, bytes: number): void {
    const local = this.#localSockets.get(socket);
    local?.robot.setPaused((local.bytesInFlight += bytes) >= WINDOW.bytes);
  }
}
