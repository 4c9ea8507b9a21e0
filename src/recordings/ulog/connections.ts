// A ULog's topics as those of a bag.
import type { Connection } from '../ros/storage/block.js';
import type { Subscription } from './catalog.js';
import { sampleTime } from './messages.js';
import { PASSED_ON, transformsOf, type View, VIEWS } from './topics.js';

const ENCODING = 'ulog';

const nameOf = ({ name, instance }: Subscription, ending?: string): string =>
  [name, instance, ending].filter(Boolean).join('/');

function converted(subscription: Subscription, view: View, parameters: Map<string, number>): Connection {
  const { name, instance } = subscription;
  // The parameters place only one receiver, one flow sensor and one distance sensor.
  const frame = instance === 0 || ['imu', 'base_link'].includes(view.frame) ? view.frame : `${view.frame}${instance}`;
  const seconds = (parameters.get(view.delay ?? '') ?? 0) / 1000;
  return {
    topic: nameOf(subscription, view.ending),
    type: view.type,
    encoding: ENCODING,
    count: 0,
    role: {
      ...view.role,
      ...(seconds > 0 && { delay: { seconds, source: `PX4's ${view.delay}` } }),
      passedOnBy: PASSED_ON.get(name),
    },
    decode(bytes) {
      const fields = subscription.parse(bytes);
      const { earlier, ...message } = view.convert(fields);
      return { header: { frame_id: frame, stamp: { sec: sampleTime(fields) - (earlier || 0) } }, ...message };
    },
  };
}

/** The connections of one subscription: that of each sensor in it, or else one that only lists it. */
export class Outlets {
  readonly connections: Connection[];
  readonly #subscription: Subscription;
  readonly #views: View[];

  constructor(subscription: Subscription, parameters: Map<string, number>) {
    this.#subscription = subscription;
    this.#views = VIEWS.get(subscription.name) ?? [];
    this.connections = this.#views.map((view) => converted(subscription, view, parameters));
    if (this.servesSensor) return;
    const decode = (bytes: Uint8Array): unknown => subscription.parse(bytes);
    this.connections.push({
      topic: nameOf(subscription),
      type: `px4/${subscription.name}`,
      encoding: ENCODING,
      count: 0,
      decode,
    });
  }

  get servesSensor(): boolean {
    return this.#views.length > 0;
  }

  /** Those for which the message holds a measurement. Throws an InputError. */
  of(body: Buffer): Connection[] {
    if (!this.#views.some((view) => 'has' in view)) return this.connections;
    const fields = this.#subscription.parse(body);
    return this.connections.filter((_, i) => this.#views[i].has?.(fields) ?? true);
  }
}

/** One message, with the mounts that the parameters state. */
export const mountsConnection = (parameters: Map<string, number>): Connection => ({
  topic: 'tf_static',
  type: 'tf2_msgs/TFMessage',
  encoding: ENCODING,
  count: 1,
  decode: () => transformsOf(parameters),
});
