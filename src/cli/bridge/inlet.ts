import type { WebSocket } from 'ws';
import { decoderFor } from '../../recordings/ros/decode.js';
import { plainType } from '../../recordings/ros/type-names.js';
import { absolute } from './flags.js';
import { nextId, type RemoteChannel, type ServerMessage, subscribeFrame } from './foxglove-protocol.js';
import { complain, messageOf } from './log.js';
import type { LinkListener } from './robot-link.js';

/** Reads a topic that is no sensor's, whenever the robot has it. What `take` throws is reported. */
export class Inlet implements LinkListener {
  readonly #topic: string;
  readonly #type: string;
  readonly #take: (message: unknown) => void;
  #subscription: { id: number; channelId: number; decode: (bytes: Uint8Array) => unknown } | undefined;

  constructor(topic: string, type: string, take: (message: unknown) => void) {
    this.#topic = topic;
    this.#type = type;
    this.#take = take;
  }

  receive(message: ServerMessage, socket: WebSocket): void {
    const current = this.#subscription;
    try {
      if (message.op === 'data' && message.subscription === current?.id) this.#take(current.decode(message.payload));
      if (message.op === 'unadvertise' && message.channelIds.includes(current?.channelId)) this.lose();
      if (message.op === 'advertise') for (const channel of message.channels) this.#subscribe(channel, socket);
    } catch (error) {
      const line = `${message.op === 'data' ? 'ignored a message of' : 'cannot use'} ${this.#topic}: ${messageOf(error)}`;
      complain(line.replace(/".*"|[\d.]+/g, ''), line);
    }
  }

  lose(): void {
    this.#subscription = undefined;
  }

  #subscribe(channel: RemoteChannel, socket: WebSocket): void {
    if (absolute(channel.topic) !== this.#topic || this.#subscription?.channelId === channel.id) return;
    // ROS 1's first tf package has a type of its own, with the same fields.
    if (plainType(channel.type).replace('tf/tfMessage', 'tf2_msgs/TFMessage') !== this.#type)
      throw new Error(`it holds ${channel.type}. Publish ${this.#type} there.`);
    this.#subscription = { id: nextId(), channelId: channel.id, decode: decoderFor(channel) };
    socket.send(subscribeFrame(this.#subscription.id, channel.id));
  }
}
