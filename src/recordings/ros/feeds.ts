// Which topic of a bag feeds which sensor of a rig.
import { childPath, InputError, quote } from '../../protocol/input-error.js';
import { type NamedSensor, topicKeyOf } from '../../protocol/rig-sensors.js';
import type { Bag, Topic } from './bag.js';
import { converterFor, sensorTypeOf } from './convert.js';

export interface Feed extends NamedSensor {
  topic: string;
  convert: ReturnType<typeof converterFor>;
}

const MOST_LISTED = 30;
const RAW_PACKETS = /(Velodyne|Pandar)Scan$|\/PacketMsg$|\/UdpFrame$/;

/** A leading slash makes no difference. */
export const topicNamed = ({ topics }: Bag, wanted: string): Topic | undefined =>
  topics.find(({ name }) => name === wanted) ??
  topics.find(({ name }) => name.replace(/^\//, '') === wanted.replace(/^\//, ''));

/** Those that can serve a sensor come first. */
function listOf({ topics }: Bag): string {
  const sorted = topics.toSorted((a, b) => Number(!sensorTypeOf(a.type)) - Number(!sensorTypeOf(b.type)));
  const names = sorted.slice(0, MOST_LISTED).map(({ name, type }) => `${name} (${type})`);
  const more = sorted.length > MOST_LISTED ? ` and ${sorted.length - MOST_LISTED} more` : '';
  return `The bag has ${names.join(', ') || 'no topic'}${more}.`;
}

/** Throws an InputError that lists what the bag has. */
export function feedOf(bag: Bag, { sensor, config, half }: NamedSensor): Feed {
  const topic = topicNamed(bag, config.topic);
  if (!topic) {
    const [path, problem] = [
      `${childPath('sensors', sensor)}.${topicKeyOf(half)}`,
      `is ${quote(config.topic)}, which is not in the bag`,
    ];
    throw new InputError('bad_recording', path, problem, `Name another, or remove the sensor. ${listOf(bag)}`);
  }
  let convert;
  try {
    convert = converterFor(sensor, config, topic.type, half);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.code, error.path, error.problem, `${error.fix} ${listOf(bag)}`);
  }
  bag.checkDecodable(topic.name);
  return { sensor, config, topic: topic.name, convert };
}

/** Why no rig could run on these topics, if none could. */
export function whyUnusable(place: string, topics: Topic[]): string[] {
  const filled = topics.filter(({ count }) => count !== 0);
  const kinds = new Set(filled.flatMap(({ type }) => sensorTypeOf(type) ?? []));
  const raw = kinds.has('lidar') ? [] : filled.filter(({ type }) => RAW_PACKETS.test(type));
  const lines = raw.map(
    ({ name }) => `${name} holds a LiDAR's raw packets. Play them through its driver, and record its PointCloud2.`,
  );
  if (kinds.size === 0)
    return [`${place} holds nothing usable: no message is of a type that can serve a sensor.`, ...lines];
  return kinds.has('imu') ? lines : [`${place} holds no sensor_msgs/Imu, and every rig needs an IMU.`, ...lines];
}
