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
  /** False while the decimator leaves the present pose out. */
  isDue: boolean;
}

const MESSAGE_TYPES = { health: 'health', events: 'event' };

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
      this.#listeners[topic].push({ subscriber, encoding, decimator, isDue: true });
    }
  }

  remove(subscriber: number): void {
    for (const topic of Object.keys(this.#listeners) as Topic[]) {
      this.#listeners[topic] = this.#listeners[topic].filter((listener) => listener.subscriber !== subscriber);
    }
  }

  /** Whether anybody wants the pose of this stamp. It must be called once for each pose, to pace those who asked for a rate. */
  wantPose(t: number): boolean {
    const listeners = this.#listeners.pose;
    let isWanted = false;
    for (let k = 0; k < listeners.length; k++) {
      const listener = listeners[k];
      listener.isDue = listener.decimator?.picks(t) ?? true;
      isWanted ||= listener.isDue;
    }
    return isWanted;
  }

  /** Sends the pose to those who wanted it. */
  publishPose(pose: Pose | undefined): void {
    if (pose) this.#send('pose', this.#listeners.pose, pose);
  }

  publish(topic: Exclude<Topic, 'pose'>, build: () => object): void {
    const listeners = this.#listeners[topic];
    if (listeners.length > 0) this.#send(topic, listeners, build());
  }

  #send(topic: Topic, listeners: Listener[], body: object): void {
    for (const encoding of ENCODINGS) {
      const subscribers: number[] = [];
      for (const listener of listeners)
        if (listener.isDue && listener.encoding === encoding) subscribers.push(listener.subscriber);
      if (subscribers.length === 0) continue;
      this.#outbox.publish({ session: this.#session, topic, subscribers, bytes: this.#encode(topic, body, encoding) });
    }
  }

  #encode(topic: Topic, body: object, encoding: Encoding): Uint8Array {
    if (topic === 'pose')
      return (encoding === 'json' ? stringifyPoseMessage : packPoseMessage)(this.#session, body as Pose);
    // msgpackr makes V8 box the numbers of the arrays that it is given (see math/unboxed.ts), so it gets a clone.
    const fields = encoding === 'msgpack' ? structuredClone(body) : body;
    return encode({ type: MESSAGE_TYPES[topic], session: this.#session, ...fields }, encoding);
  }
}
