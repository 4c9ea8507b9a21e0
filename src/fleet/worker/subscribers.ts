import { Decimator } from '../../math/decimator.js';
import type { Pose } from '../../protocol/messages.js';
import { stringifyPoseMessage } from '../../protocol/pose-json.js';
import { packPoseMessage } from '../../protocol/pose-msgpack.js';
import { covers } from '../../protocol/session-patterns.js';
import type { StreamQuery, Topic } from '../../protocol/sockets.js';
import { encode, type Encoding, ENCODINGS } from '../../protocol/wire.js';
import type { Outbox } from './outbox.js';

interface Listener {
  subscriber: number;
  encoding: Encoding;
  decimator?: Decimator;
}

const MESSAGE_TYPES = { pose: 'pose', health: 'health', events: 'event' };
const POSE_ENCODERS = { json: stringifyPoseMessage, msgpack: packPoseMessage };

/** The subscribers of one session. A message is built only if a subscriber wants it, and encoded once per encoding. */
export class Subscribers {
  readonly #session: string;
  readonly #outbox: Outbox;
  readonly #listeners: Record<Topic, Listener[]> = { pose: [], health: [], events: [] };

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

  /** @param t the robot's time in seconds, for the subscribers that asked for a rate */
  publish(topic: Topic, build: () => object | undefined, t = 0): void {
    let due: Listener[] | undefined;
    for (const listener of this.#listeners[topic]) {
      if (listener.decimator?.picks(t) ?? true) (due ??= []).push(listener);
    }
    const body = due && build();
    if (!due || !body) return;
    for (const encoding of ENCODINGS) {
      const subscribers: number[] = [];
      for (const listener of due) if (listener.encoding === encoding) subscribers.push(listener.subscriber);
      if (subscribers.length > 0)
        this.#outbox.publish({
          session: this.#session,
          topic,
          subscribers,
          bytes: this.#encode(topic, body, encoding),
        });
    }
  }

  #encode(topic: Topic, body: object, encoding: Encoding): Uint8Array {
    if (topic === 'pose') return POSE_ENCODERS[encoding](this.#session, body as Pose);
    // msgpackr makes V8 box the numbers of the arrays that it is given (see math/unboxed.ts), so it gets a clone.
    const fields = encoding === 'msgpack' ? structuredClone(body) : body;
    return encode({ type: MESSAGE_TYPES[topic], session: this.#session, ...fields }, encoding);
  }
}
