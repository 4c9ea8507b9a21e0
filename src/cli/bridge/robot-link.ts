import { WebSocket } from 'ws';
import { watchLiveness } from '../../client/liveness.js';
import { SUBPROTOCOLS } from '../../protocol/foxglove.js';
import { parseFrame, type ServerMessage } from './foxglove-protocol.js';
import { complain, messageOf, say } from './log.js';

const PAUSE_MS = { first: 100, longest: 2000 };
const HANDSHAKE_TIMEOUT_MS = 5000;
/** Longer than for a server, since there is no other robot to turn to and none resends. */
const SILENCE_SECONDS = 20;

/** Gets the messages of each connection to the robot, and is told when one is lost. */
export interface LinkListener {
  receive(message: ServerMessage, socket: WebSocket): void;
  lose(): void;
}

/** A connection to a foxglove_bridge. It tries for ever, also the first time: the robot may still be booting. */
export class RobotLink {
  readonly #url: URL;
  readonly #name: string;
  readonly #listeners: LinkListener[];
  #socket: WebSocket | undefined;
  #retry: NodeJS.Timeout | undefined;
  #pause = PAUSE_MS.first;
  #toldFailure = '';
  #isClosing = false;

  constructor(url: URL, name: string, listeners: LinkListener[]) {
    this.#url = url;
    this.#name = name;
    this.#listeners = listeners;
    this.#dial();
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    clearTimeout(this.#retry);
    const socket = this.#socket;
    if (socket) await new Promise((resolve) => socket.once('close', resolve).close(1000));
  }

  #dial(): void {
    const options = { perMessageDeflate: false, handshakeTimeout: HANDSHAKE_TIMEOUT_MS };
    const socket = (this.#socket = new WebSocket(this.#url, SUBPROTOCOLS, options));
    let [wasOpen, failure] = [false, ''];
    socket.on('upgrade', (response) => watchLiveness(socket, response.socket, SILENCE_SECONDS));
    socket.on('open', () => {
      [wasOpen, this.#toldFailure] = [true, ''];
      say(`${this.#name}: connected to the robot at ${this.#url.host} (${socket.protocol})`);
    });
    socket.on('message', (frame: Buffer, isBinary) => this.#receive(socket, frame, isBinary));
    socket.on('error', (error: NodeJS.ErrnoException) => (failure = error.code ?? error.message));
    socket.on('close', (code) => {
      this.#socket = undefined;
      for (const listener of this.#listeners) listener.lose();
      if (this.#isClosing) return;
      if (wasOpen) say(`${this.#name}: lost the robot (${failure || code}). Trying again.`);
      else this.#tellFailure(failure);
      this.#retry = setTimeout(() => this.#dial(), this.#pause);
      this.#pause = Math.min(2 * this.#pause, PAUSE_MS.longest);
    });
  }

  #tellFailure(failure: string): void {
    if (failure === this.#toldFailure) return;
    this.#toldFailure = failure;
    const fix = /subprotocol|server response/i.test(failure)
      ? 'What answers there is no foxglove_bridge; rosbridge does not do.'
      : 'Check that foxglove_bridge runs there.';
    say(`${this.#name}: cannot reach the robot at ${this.#url.host} (${failure}). ${fix} Trying again.`);
  }

  #receive(socket: WebSocket, frame: Buffer, isBinary: boolean): void {
    let message: ServerMessage | undefined;
    try {
      message = parseFrame(frame, isBinary);
    } catch (error) {
      complain('frame', `${this.#name}: skipped a frame that is not of the Foxglove protocol: ${messageOf(error)}`);
    }
    if (!message || this.#isClosing) return;
    if (message.op === 'data') this.#pause = PAUSE_MS.first;
    if (message.op === 'warning') complain(`robot ${message.message}`, `the robot says: ${message.message}`);
    for (const listener of this.#listeners) listener.receive(message, socket);
  }
}
