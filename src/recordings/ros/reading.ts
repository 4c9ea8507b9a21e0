import { group } from 'd3-array';
import { InputError } from '../../protocol/input-error.js';
import { packetChecker } from '../../protocol/packets.js';
import { clockOffset, enabledSensors } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import { within } from '../files.js';
import type { Entry, RecordedPacket, SkipFile } from '../recording.js';
import type { Arrival, Bag } from './bag.js';
import { type Clocked, Clocks } from './clocks.js';
import { sensorTypeOf } from './convert.js';
import { type Feed, feedOf, topicNamed, whyUnusable } from './feeds.js';
import { stampOf } from './messages/common.js';

/** The result of `action`, or its InputError. */
function attempt<T>(action: () => T): T | InputError {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

const clocked = ({ topic, config }: Feed): Clocked => ({
  topic,
  isImu: config.type === 'imu',
  timeOffset: clockOffset(config),
});

const nameOf = ({ topic, receivedAt }: Arrival): string => `${topic} at ${receivedAt.toFixed(3)}`;

/** One pass through a bag, as a list of its topics or as a rig's packets. */
export class BagReading {
  readonly #place: string;
  readonly #bag: Bag;
  readonly #clocks = new Clocks();
  readonly #notes: string[] = [];
  #sensors: Clocked[] = [];

  constructor(place: string, bag: Bag) {
    this.#place = place;
    this.#bag = bag;
  }

  warnings(): string[] {
    return [...this.#bag.warnings, ...this.#notes, ...this.#clocks.warnings(this.#sensors)];
  }

  async *packets(rig: Rig, skip?: SkipFile): AsyncGenerator<RecordedPacket> {
    const check = packetChecker(rig);
    const feeds = enabledSensors(rig).map((each) => feedOf(this.#bag, each));
    this.#sensors = feeds.map(clocked);
    const byTopic = group(feeds, ({ topic }) => topic);
    for (const { name, count } of this.#bag.topics)
      if (count === 0 && byTopic.has(name)) this.#notes.push(`${name} has no messages.`);
    for await (const arrival of this.#bag.arrivals([...byTopic.keys()])) {
      const { topic, receivedAt, progress } = arrival;
      const message = this.#decode(arrival);
      for (const { sensor, config, convert } of byTopic.get(topic) ?? []) {
        // The estimator checks images and scans, which are too large to check twice.
        const isLarge = config.type === 'camera' || config.type === 'lidar';
        const file = nameOf(arrival);
        const packet = attempt(() =>
          within(file, () => {
            if (message instanceof InputError) throw message;
            const converted = convert(message, receivedAt);
            return isLarge ? converted : converted && check(converted);
          }),
        );
        if (!(packet instanceof InputError)) {
          if (packet) yield { packet, progress, arrival: receivedAt, ...(isLarge && { file }) };
        } else if (skip) skip(sensor, packet);
        else throw packet;
      }
    }
  }

  /** Header stamps for the types that can serve a sensor, and receive times for the rest. */
  async *entries(rig?: Rig): AsyncGenerator<Entry> {
    const { topics } = this.#bag;
    const entries = new Map<string, Entry>(
      topics.map(({ name, type }) => [name, { name, kind: type, sensors: [], stamps: [] }]),
    );
    const feeds = (rig ? enabledSensors(rig) : []).flatMap((each) => {
      const { sensor, config } = each;
      const name = topicNamed(this.#bag, config.topic)?.name ?? config.topic;
      const entry = entries.get(name) ?? { name, sensors: [] };
      entries.set(name, entry);
      entry.sensors?.push(sensor);
      const feed = attempt(() => feedOf(this.#bag, each));
      if (feed instanceof InputError) entry.problem = feed.message;
      return feed instanceof InputError ? [] : feed;
    });
    const usable = topics.filter(({ type }) => sensorTypeOf(type));
    this.#sensors = rig
      ? feeds.map(clocked)
      : usable.map(({ name, type }) => ({ topic: name, isImu: sensorTypeOf(type) === 'imu', timeOffset: 0 }));
    this.#notes.push(...whyUnusable(this.#place, topics));

    const decoded = new Set(usable.map(({ name }) => name));
    const failures = new Map<string, { count: number; error: InputError }>();
    // Each sensor's messages are converted until one is usable.
    const unproven = new Map<Feed, InputError | undefined>(feeds.map((feed) => [feed, undefined]));
    const check = rig && packetChecker(rig);
    for await (const arrival of this.#bag.arrivals(topics.map(({ name }) => name))) {
      const { topic, receivedAt } = arrival;
      const message = decoded.has(topic) ? this.#decode(arrival) : undefined;
      const isBad = message instanceof InputError;
      if (isBad) failures.set(topic, { count: (failures.get(topic)?.count ?? 0) + 1, error: message });
      else entries.get(topic)?.stamps?.push(stampOf(message) ?? receivedAt);
      for (const feed of unproven.keys()) {
        if (feed.topic !== topic) continue;
        const packet = isBad ? message : attempt(() => feed.convert(message, receivedAt));
        const outcome = packet instanceof InputError ? packet : packet && attempt(() => check?.(packet));
        if (outcome instanceof InputError) unproven.set(feed, outcome);
        else if (outcome) unproven.delete(feed);
      }
    }
    for (const [topic, { count, error }] of failures)
      this.#notes.push(`Skipped ${count} of ${topic}: ${error.message}`);
    for (const [{ topic, sensor }, error] of unproven) {
      const entry = entries.get(topic);
      if (entry && error) entry.problem = `${topic} has nothing that ${sensor} can use: ${error.message}`;
    }
    for (const entry of entries.values()) yield { ...entry, stamps: entry.stamps?.sort((a, b) => a - b) };
  }

  /** The message, or its InputError. */
  #decode(arrival: Arrival): unknown {
    const message = attempt(() => arrival.decode());
    if (!(message instanceof InputError)) this.#clocks.note(arrival.topic, stampOf(message), arrival.receivedAt);
    return message;
  }
}
