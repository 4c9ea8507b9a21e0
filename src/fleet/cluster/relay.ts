import type { ServiceError } from '../../protocol/service-error.js';
import type { Encoding } from '../../protocol/wire.js';
import { turnAway } from '../entrance.js';
import type { Fleet } from '../fleet.js';
import { costOf } from '../intake.js';
import type { RobotPeer } from '../peers.js';
import { errorOf, Moved, type Refusal, refusalOf } from '../refusal.js';
import type { Entrance, Inlet } from '../service.js';
import type { Line, Remote } from './line.js';

/** Bytes of one socket that may be on their way, and how many the owner takes before it says so. */
const WINDOW = { bytes: 512 * 1024, step: 64 * 1024 };

/** The node that has the socket numbers it. */
interface RelayCalls {
  attach(socket: number, id: string, encoding: Encoding, stream?: string): void;
  frame(socket: number, frame: Buffer, encoding: Encoding): void;
  detach(socket: number): void;
  // From the owner.
  reply(socket: number, message: Uint8Array): void;
  taken(socket: number, bytes: number): void;
  hangUp(socket: number, reason: Refusal): void;
}

/** A socket on another node, as its session sees it. Back-pressure is the withholding of `taken`. */
class Guest implements RobotPeer {
  readonly encoding: Encoding;
  readonly stream?: string;
  readonly #socket: number;
  readonly #remote: Remote<RelayCalls>;
  #isHeld = false;
  #unconfirmed = 0;

  constructor(remote: Remote<RelayCalls>, socket: number, encoding: Encoding, stream?: string) {
    this.#remote = remote;
    this.#socket = socket;
    this.encoding = encoding;
    this.stream = stream;
  }

  took(bytes: number): void {
    this.#unconfirmed += bytes;
    if (this.#isHeld || this.#unconfirmed < WINDOW.step) return;
    this.#remote.tell('taken', this.#socket, this.#unconfirmed);
    this.#unconfirmed = 0;
  }

  hold(held: boolean): void {
    this.#isHeld = held;
    this.took(0);
  }

  reply(message: Uint8Array): void {
    this.#remote.tell('reply', this.#socket, message);
  }

  close(reason: ServiceError): void {
    this.#remote.tell('hangUp', this.#socket, refusalOf(reason));
  }
}

/** The ingest sockets that one of two nodes has for sessions that the other owns. */
export class Relay {
  readonly #remote: Remote<RelayCalls>;
  readonly #own = new Map<number, { robot: RobotPeer; onTheirWay: number }>();
  readonly #guests = new Map<number, { guest: Guest; inlet: Inlet }>();
  #nextSocket = 0;
  #isOver = false;

  constructor(line: Line, fleet: Fleet) {
    this.#remote = line.serve<RelayCalls>({
      attach: (socket, id, encoding, stream) => {
        const [guest, entrance] = [new Guest(this.#remote, socket, encoding, stream), fleet.entranceNow(id, stream)];
        const refusal = this.#isOver ? new Moved() : entrance.refusal();
        this.#guests.set(socket, { guest, inlet: refusal ? turnAway(guest, refusal) : entrance.attach(guest) });
      },
      frame: (socket, frame, encoding) => {
        const { guest, inlet } = this.#guests.get(socket) ?? {};
        inlet?.push(frame, encoding);
        guest?.took(costOf(frame));
      },
      detach: (socket) => {
        this.#guests.get(socket)?.inlet.detach();
        this.#guests.delete(socket);
      },
      reply: (socket, message) => this.#own.get(socket)?.robot.reply(message),
      taken: (socket, bytes) => this.#account(socket, -bytes),
      hangUp: (socket, reason) => this.#own.get(socket)?.robot.close(errorOf(reason) as ServiceError),
    });
  }

  /** Sockets here that feed the other node's sessions. */
  get size(): number {
    return this.#own.size;
  }

  get hasGuests(): boolean {
    return this.#guests.size > 0;
  }

  /** The owner checks its limits when the socket is attached. */
  entranceTo(id: string): Entrance {
    return { refusal: () => undefined, attach: (robot) => this.#attach(id, robot) };
  }

  /** Frames that are on their way are still taken. */
  dismissGuests(): void {
    this.#isOver = true;
    for (const { guest } of this.#guests.values()) guest.close(new Moved());
  }

  end(reason: ServiceError): void {
    this.#isOver = true;
    for (const { robot } of this.#own.values()) robot.close(reason);
    for (const { inlet } of this.#guests.values()) inlet.detach();
    this.#guests.clear();
  }

  #attach(id: string, robot: RobotPeer): Inlet {
    if (this.#isOver) return turnAway(robot, new Moved());
    const socket = this.#nextSocket++;
    this.#own.set(socket, { robot, onTheirWay: 0 });
    this.#remote.tell('attach', socket, id, robot.encoding, robot.stream);
    return {
      push: (frame, encoding) => {
        this.#remote.tell('frame', socket, frame, encoding);
        this.#account(socket, costOf(frame));
      },
      detach: () => {
        this.#own.delete(socket);
        this.#remote.tell('detach', socket);
      },
    };
  }

  #account(socket: number, bytes: number): void {
    const own = this.#own.get(socket);
    own?.robot.hold((own.onTheirWay += bytes) >= WINDOW.bytes);
  }
}
