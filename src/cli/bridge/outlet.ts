import type { WebSocket } from 'ws';
import { advertiseFrame, dataFrame, nextId, type ServerMessage } from './foxglove-protocol.js';
import { complain, say } from './log.js';
import type { LinkListener } from './robot-link.js';
import { type Draft, type PublishedType, type RosWriter, rosWriter } from './ros-writer.js';

/** Unsent bytes from which messages are skipped: about 90 poses. */
const MOST_UNSENT = 64 * 1024;

/** Publishes one topic on the robot, while it is there and allows it. */
export class Outlet implements LinkListener {
  published = 0;
  /** What its messages are, in the plural. */
  readonly noun: string;
  readonly #topic: string;
  readonly #type: PublishedType;
  readonly #id = nextId();
  #open: { socket: WebSocket; writer: RosWriter } | undefined;

  constructor(topic: string, type: PublishedType, noun: string) {
    this.noun = noun;
    this.#topic = topic;
    this.#type = type;
  }

  receive(message: ServerMessage, socket: WebSocket): void {
    if (message.op !== 'serverInfo' || this.#open) return;
    const { capabilities, supportedEncodings } = message;
    const without = `Going on without publishing ${this.noun}.`;
    if (!capabilities.includes('clientPublish'))
      return say(`the robot lets no client publish: add clientPublish to foxglove_bridge's capabilities. ${without}`);
    const writer = rosWriter(this.#type, supportedEncodings);
    const taken = supportedEncodings.join(', ') || 'no encoding';
    if (!writer) return say(`the robot takes ${taken} from clients, and not cdr, ros1 or json. ${without}`);
    socket.send(advertiseFrame({ id: this.#id, topic: this.#topic, ...writer.channel }));
    this.#open = { socket, writer };
    say(`${this.noun} go to ${this.#topic} (${writer.channel.type}, ${writer.channel.encoding})`);
  }

  lose(): void {
    this.#open = undefined;
  }

  send(draft: Draft): void {
    if (!this.#open) return;
    const { socket, writer } = this.#open;
    if (socket.bufferedAmount > MOST_UNSENT)
      return complain(`slow ${this.#topic}`, `skipped a message for ${this.#topic}: the robot reads too slowly.`);
    socket.send(dataFrame(this.#id, writer.write(draft)));
    this.published++;
  }
}
