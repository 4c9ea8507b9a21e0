// What is kept of each aiding sensor for comparing its motion with the IMU's.
import { RigContext } from '../../estimator/context/rig-context.js';
import type { MotionIncrement } from '../../estimator/sensors/ego-motion.js';
import { traitsOf, typeOf } from '../../estimator/sensors/index.js';
import { createMemory } from '../../estimator/snapshot/memory.js';
import type { Geodetic } from '../../math/geodesy.js';
import { fromRows } from '../../math/se3.js';
import { InputError } from '../../protocol/input-error.js';
import { aidingSensors } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import { type CameraConfig, lensOf, type PicturePacket } from '../../protocol/sensors/camera.js';
import { type GnssPacket, hasFix, withoutStatus } from '../../protocol/sensors/gnss.js';
import type { AidingConfig, Packet } from '../../protocol/sensors/index.js';
import { isBag, type Recording } from '../../recordings/index.js';
import { createTrackerMemory, decodePicture, trackFrame } from '../../vision/index.js';
import type { Keys } from '../repair.js';
import { packetsOf } from './read.js';

/** One way to read a sensor's messages. */
export interface Reading {
  /** Empty for the way that the rig states. */
  keys: Keys;
  packets: Packet[];
}

export interface SensorData {
  /** Of a sensor with small packets. The first is as the rig states. */
  readings: Reading[];
  /** Of a camera or a LiDAR, whose increments are costly and depend on no key that is searched. */
  increments?: MotionIncrement[];
}

/** Nothing is integrated across a gap of more seconds than this. */
const LONGEST_GAP = 2.5;

export const contextOf = (rig: Rig, origin?: Geodetic): RigContext =>
  new RigContext(createMemory(rig, rig.origin ?? origin).context, traitsOf);

/** A function that takes a sensor's packets in order, and adds its motion to `increments`. */
export function observer(
  config: AidingConfig,
  context: RigContext,
  increments: MotionIncrement[],
): (packet: Packet) => void {
  const definition = typeOf(config);
  const history: { previous?: unknown } = {};
  let stamp = -Infinity;
  return (packet) => {
    if (packet.t <= stamp) return;
    const period = packet.t - stamp;
    if (period > LONGEST_GAP) history.previous = undefined;
    stamp = packet.t;
    const prepared = definition.prepare?.(packet, config, period > LONGEST_GAP ? undefined : period).packet ?? packet;
    const increment = definition.egoMotion?.observe?.(history, prepared, config, context);
    if (increment) increments.push(increment);
  };
}

/** Tracks a camera's images without the gyro, since the camera's mount is in doubt. */
function tracker(sensor: string, config: CameraConfig): (packet: Packet) => Packet {
  const memory = createTrackerMemory();
  const { resolution, features, mask } = config;
  const cameras = {
    [sensor]: { lens: lensOf(config), T_imu_camera: fromRows(config.T_imu_sensor), resolution, features, mask },
  };
  return (packet) => {
    if ('ids' in packet) return packet;
    const [{ t }, image] = [packet, decodePicture(packet as PicturePacket, config)];
    return { sensor, t, ...trackFrame(memory, { camera: sensor, t, image }, cameras) };
  };
}

function collector(
  sensor: string,
  config: AidingConfig,
  context: RigContext,
  data: SensorData,
): (packet: Packet) => void {
  if (!typeOf(config).egoMotion?.isCostly) return (packet) => data.readings[0].packets.push(packet);
  const observe = observer(config, context, (data.increments = []));
  const track = config.type === 'camera' ? tracker(sensor, config) : undefined;
  return (packet) => {
    try {
      observe(track?.(packet) ?? packet);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  };
}

/** The other ways in which ROS drivers fill the messages of such a sensor. */
function otherWaysToRead(config: AidingConfig): Keys[] {
  const isWheel = config.type === 'wheel';
  if (isWheel && config.input === 'wheelRates')
    return [{ jointField: config.jointField === 'position' ? null : 'position' }];
  const hasTwist = isWheel || (config.type === 'velocity' && config.frame === 'body');
  return hasTwist ? [{ twistFrame: config.twistFrame === 'world' ? null : 'world' }] : [];
}

async function readOtherWay(
  recording: Recording,
  rig: Rig,
  sensor: string,
  keys: Keys,
  until: number,
): Promise<Reading[]> {
  const changed = Object.fromEntries(Object.entries(keys).map(([key, value]) => [key, value ?? undefined]));
  const other = { ...rig, sensors: { ...rig.sensors, [sensor]: { ...rig.sensors[sensor], ...changed } } };
  const packets: Packet[] = [];
  try {
    for await (const packet of packetsOf(recording, other, [sensor])) {
      if (packet.sensor === sensor) packets.push(packet);
      else if (packet.t > until) break;
    }
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
  return packets.length > 0 ? [{ keys, packets }] : [];
}

/** By enabled sensor: its data until the IMU's stamp `until`. */
export async function readSensors(
  place: string,
  recording: Recording,
  rig: Rig,
  until: number,
): Promise<Map<string, SensorData>> {
  const sensors = aidingSensors(rig).filter(([, { enabled }]) => enabled);
  const all = new Map(sensors.map(([name]): [string, SensorData] => [name, { readings: [{ keys: {}, packets: [] }] }]));
  const context = contextOf(rig);
  const collectors = new Map(
    sensors.map(([name, config]) => [name, collector(name, config, context, all.get(name) as SensorData)]),
  );
  for await (const packet of packetsOf(recording, rig, [...all.keys()])) {
    if (collectors.has(packet.sensor)) collectors.get(packet.sensor)?.(packet);
    else if (packet.t > until) break;
  }
  for (const [name, config] of isBag(place) ? sensors : [])
    for (const keys of otherWaysToRead(config))
      all.get(name)?.readings.push(...(await readOtherWay(recording, rig, name, keys, until)));
  for (const { readings } of all.values()) for (const { packets } of readings) packets.sort((a, b) => a.t - b.t);
  return all;
}

/** The place of the first fix, which serves as the origin of a rig that has none. */
export function firstPlace(rig: Rig, all: Map<string, SensorData>): Geodetic | undefined {
  for (const [name, { readings }] of all) {
    if (rig.sensors[name].type !== 'gnss') continue;
    for (const packet of readings[0].packets) {
      const fix = withoutStatus(packet as GnssPacket);
      if (hasFix(fix) && 'lat' in fix) return { lat: fix.lat, lon: fix.lon, alt: fix.alt ?? 0 };
    }
  }
  return undefined;
}
