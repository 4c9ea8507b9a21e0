import type { WebSocket } from 'ws';
import { topicKeyOf } from '../../protocol/rig-sensors.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { converterFor, MESSAGE_TYPES } from '../../recordings/ros/convert.js';
import { decoderFor } from '../../recordings/ros/decode.js';
import { plainType } from '../../recordings/ros/type-names.js';
import type { Feed } from './feed.js';
import { absolute } from './flags.js';
import { nextId, type RemoteChannel, type ServerMessage, subscribeFrame } from './foxglove-protocol.js';
import { complain, messageOf, say } from './log.js';
import type { LinkListener } from './robot-link.js';

const MOST_LISTED = 40;

type Deliver = (feed: Feed, packet: Packet, bytes: number) => void;

interface Subscription {
  channel: RemoteChannel;
  decode: (bytes: Uint8Array) => unknown;
  /** Several sensors may read one topic. */
  readers: { feed: Feed; convert: ReturnType<typeof converterFor> }[];
  isFlowing: boolean;
}

/** Subscribes to the sensors' topics as they come and go, and turns their messages into packets. */
export class Topics implements LinkListener {
  readonly #feeds: Feed[];
  readonly #waitSeconds: number;
  readonly #deliver: Deliver;
  readonly #channels = new Map<unknown, RemoteChannel>();
  readonly #tried = new WeakSet<RemoteChannel>();
  readonly #subscriptions = new Map<number, Subscription>();
  #review: NodeJS.Timeout | undefined;

  constructor(feeds: Feed[], waitSeconds: number, deliver: Deliver) {
    this.#feeds = feeds;
    this.#waitSeconds = waitSeconds;
    this.#deliver = deliver;
  }

  receive(message: ServerMessage, socket: WebSocket): void {
    if (message.op === 'data') return this.#read(message);
    if (message.op === 'serverInfo') this.#reviewLater();
    if (message.op === 'advertise') for (const channel of message.channels) this.#channels.set(channel.id, channel);
    if (message.op === 'unadvertise') for (const id of message.channelIds) this.#forget(id);
    for (const channel of this.#channels.values()) this.#subscribe(channel, socket);
  }

  lose(): void {
    clearTimeout(this.#review);
    this.#channels.clear();
    this.#subscriptions.clear();
  }

  #subscriptionTo(topic: string): Subscription | undefined {
    return [...this.#subscriptions.values()].find(({ channel }) => absolute(channel.topic) === topic);
  }

  #subscribe(channel: RemoteChannel, socket: WebSocket): void {
    const topic = absolute(channel.topic);
    const feeds = this.#feeds.filter((feed) => feed.topic === topic);
    if (feeds.length === 0 || this.#tried.has(channel) || this.#subscriptionTo(topic)) return;
    this.#tried.add(channel);
    let decode: Subscription['decode'] | undefined;
    const readers = feeds.flatMap((feed) => {
      try {
        const convert = converterFor(feed.sensor, feed.config, plainType(channel.type), feed.half);
        decode ??= decoderFor(channel);
        return [{ feed, convert }];
      } catch (error) {
        say(`${feed.sensor}: cannot use ${topic}: ${messageOf(error)}`);
        return [];
      }
    });
    if (!decode) return;
    const id = nextId();
    this.#subscriptions.set(id, { channel, decode, readers, isFlowing: false });
    socket.send(subscribeFrame(id, channel.id));
    if (!this.#review) this.#reviewLater();
  }

  #forget(channelId: unknown): void {
    this.#channels.delete(channelId);
    for (const [id, { channel, readers }] of this.#subscriptions) {
      if (channel.id !== channelId) continue;
      this.#subscriptions.delete(id);
      for (const { feed } of readers) say(`${feed.sensor}: ${feed.topic} went away. Waiting for it.`);
    }
  }

  #read({ subscription: id, payload, receivedAt }: ServerMessage & { op: 'data' }): void {
    const subscription = this.#subscriptions.get(id);
    if (!subscription) return;
    const { channel, decode, readers, isFlowing } = subscription;
    subscription.isFlowing = true;
    let message: unknown;
    for (const { feed, convert } of readers) {
      if (!isFlowing) say(`${feed.sensor}: receiving ${feed.topic} (${channel.type}, ${channel.encoding})`);
      feed.received++;
      try {
        message ??= decode(payload);
        const frame = (message as { header?: { frame_id?: unknown } }).header?.frame_id;
        if (typeof frame === 'string') feed.frame = frame;
        const packet = convert(message, receivedAt);
        if (packet) this.#deliver(feed, packet, payload.length);
        else feed.skipped++;
      } catch (error) {
        feed.skipped++;
        complain(`skipped ${feed.sensor}`, `${feed.sensor}: skipped a message of ${feed.topic}: ${messageOf(error)}`);
      }
    }
  }

  #reviewLater(): void {
    clearTimeout(this.#review);
    this.#review = setTimeout(() => {
      this.#review = undefined;
      for (const feed of this.#feeds) this.#reportAbsence(feed);
    }, 1000 * this.#waitSeconds);
  }

  #reportAbsence({ sensor, topic, config, half }: Feed): void {
    const channels = [...this.#channels.values()];
    if (this.#subscriptionTo(topic)?.isFlowing === false)
      say(`${sensor}: ${topic} is advertised, but no message has come. Check that its driver publishes.`);
    if (channels.some((channel) => absolute(channel.topic) === topic)) return;
    const misfit = ({ type }: RemoteChannel): number => Number(!MESSAGE_TYPES[config.type].includes(plainType(type)));
    const listed = channels.sort((a, b) => misfit(a) - misfit(b)).slice(0, MOST_LISTED);
    const others = channels.length > 0 ? `It has ${channels.length}:` : 'It has none.';
    say(
      `${sensor}: the robot has no topic ${topic}. Start its driver, or set sensors.${sensor}.${topicKeyOf(half)}. ${others}`,
    );
    for (const channel of listed) say(`  ${channel.topic} (${channel.type})`);
    if (channels.length > listed.length) say(`  and ${channels.length - listed.length} more`);
  }
}
