import { covers } from '../../protocol/session-patterns.js';
import type { StreamQuery, Topic } from '../../protocol/sockets.js';
import { encode, type Encoding, ENCODINGS } from '../../protocol/wire.js';
import type { Address } from '../commands.js';
import { Decimator } from '../../math/decimator.js';
import type { Outbox } from './outbox.js';

interface Listener {
  subscriber: number;
  encoding: Encoding;
  decimator?: Decimator;
}

const MESSAGE_TYPES = { pose: 'pose', health: 'health', events: 'event' };

/** The subscribers of one session. A message is built only if one wants it, and encoded once for each encoding. */
export class Audience {
  readonly #session: string;
  readonly #outbox: Outbox;
  readonly #listeners: Record<Topic, Listener[]> = { pose: [], health: [], events: [] };
  /** The last address of each encoding. An object that is used again crosses to the event loop once in a report. */
  readonly #addresses: Partial<Record<Encoding, Extract<Address, { topic: Topic }>>> = {};

  constructor(session: string, outbox: Outbox) {
    this.#session = session;
    this.#outbox = outbox;
  }

  add(subscriber: number, { sessions, topics = ['pose'], rate, encoding = 'json' }: StreamQuery): void {
    if (!covers(sessions, this.#session)) return;
    for (const topic of new Set(topics)) {
      const decimator = topic === 'pose' && rate !== undefined ? new Decimator(rate) : undefined;
      this.#listeners[topic].push({ subscriber, encoding, decimator });
    }
  }

  remove(subscriber: number): void {
    for (const topic of Object.keys(this.#listeners) as Topic[]) {
      this.#listeners[topic] = this.#listeners[topic].filter((listener) => listener.subscriber !== subscriber);
    }
  }

  /** @param t robot time, for the subscribers that asked for a rate */
  publish(topic: Topic, build: () => object | undefined, t = 0): void {
    let due: Listener[] | undefined;
    for (const listener of this.#listeners[topic]) {
      if (listener.decimator?.picks(t) ?? true) (due ??= []).push(listener);
    }
    const body = due && build();
    if (!due || !body) return;
    // The encoder boxes the lists that it is given (see math/unboxed.ts), and only a pose is sure to own its lists.
    const fields = topic === 'pose' ? body : structuredClone(body);
    const message = { type: MESSAGE_TYPES[topic], session: this.#session, ...fields };
    for (const encoding of ENCODINGS) {
      const subscribers: number[] = [];
      for (const listener of due) if (listener.encoding === encoding) subscribers.push(listener.subscriber);
      if (subscribers.length > 0)
        this.#outbox.add(this.#address(topic, encoding, subscribers), encode(message, encoding));
    }
  }

  #address(topic: Topic, encoding: Encoding, subscribers: number[]): Address {
    const last = this.#addresses[encoding];
    const isSame =
      last?.topic === topic &&
      last.subscribers.length === subscribers.length &&
      last.subscribers.every((subscriber, i) => subscriber === subscribers[i]);
    return isSame ? last : (this.#addresses[encoding] = { session: this.#session, topic, subscribers });
  }
}
