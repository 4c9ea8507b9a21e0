import { InputError } from '../../protocol/input-error.js';
import type { Topic } from '../../protocol/sockets.js';
import { CHANNEL_KINDS, type ChannelKind } from './channels.js';

export interface Channel {
  id: number;
  session: string;
  kind: ChannelKind;
  /** `isServed` once it has had a message. */
  subscription?: { id: number; isServed: boolean };
}

/** The channels that one client has been told of, and its subscriptions to them. */
export class Catalog {
  readonly #sessions = new Map<string, Channel[]>();
  readonly #channels = new Map<number, Channel>();
  readonly #subscribed = new Map<number, Channel>();
  #nextId = 1;

  get sessions(): string[] {
    return [...this.#sessions.keys()];
  }

  channelsOf(session: string): Channel[] {
    return this.#sessions.get(session) ?? [];
  }

  /** The sessions with a subscribed channel that is made from this topic. */
  wanting(source: Topic): string[] {
    const channels = [...this.#subscribed.values()].filter(({ kind }) => kind.source === source);
    return [...new Set(channels.map(({ session }) => session))].sort();
  }

  add(session: string): Channel[] {
    const channels = CHANNEL_KINDS.map((kind) => ({ id: this.#nextId++, session, kind }));
    this.#sessions.set(session, channels);
    for (const channel of channels) this.#channels.set(channel.id, channel);
    return channels;
  }

  remove(session: string): Channel[] {
    const channels = this.channelsOf(session);
    this.#sessions.delete(session);
    for (const { id, subscription } of channels) {
      this.#channels.delete(id);
      if (subscription) this.unsubscribe(subscription.id);
    }
    return channels;
  }

  /** Returns the channel, or the refusal. */
  subscribe(id: number, channelId: number): Channel | InputError {
    const channel = this.#channels.get(channelId);
    const refusal = (path: string, problem: string, fix: string): InputError =>
      new InputError('bad_request', path, problem, fix);
    if (!channel) return refusal('channelId', `${channelId} is no channel`, 'Use one that is advertised.');
    if (this.#subscribed.has(id)) return refusal('id', `${id} is in use`, 'Give each subscription its own.');
    if (channel.subscription) return refusal('channelId', `${channelId} is subscribed to`, 'Unsubscribe first.');
    channel.subscription = { id, isServed: false };
    this.#subscribed.set(id, channel);
    return channel;
  }

  /** An unknown id is no fault: its channel may just have gone. */
  unsubscribe(id: number): void {
    const channel = this.#subscribed.get(id);
    if (channel) channel.subscription = undefined;
    this.#subscribed.delete(id);
  }
}
