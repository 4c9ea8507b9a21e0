// What the first messages of a bag's topic say about its sensor.
import { ZERO } from '../../math/vec3.js';
import { InputError } from '../../protocol/input-error.js';
import { packetChecker } from '../../protocol/packets.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import type { Packet, SensorType } from '../../protocol/sensors/index.js';
import { measurePicture } from '../../vision/index.js';
import type { Arrival, Topic } from '../ros/bag.js';
import { converterFor, ODOMETRY, sensorTypeOf, VECTOR } from '../ros/convert.js';
import { frameName, stampOf } from '../ros/messages/common.js';
import { type ImageFields, lookAtSixteenBits } from './depth.js';
import { finiteSamples } from './imu-halves.js';
import { Motion, type MotionSample } from './motion.js';
import { ACCELEROMETER, ANCHORS, BAROMETER, COMPASS, HEADING, IMU_HALF, isWorldFrame, SPEED } from './names.js';
import { ANY_ANCHOR, hasReadings, type ImuSample, type Stream } from './survey.js';

interface Message extends ImageFields {
  header?: { frame_id?: unknown };
  child_frame_id?: unknown;
  angular_velocity_covariance?: ArrayLike<number>;
  pose?: unknown;
}

type Convert = ReturnType<typeof converterFor>;

/** Of a stream whose motion does not matter. */
const MESSAGES_LOOKED_AT = 3;

/** An IMU's topic that marks one of its two sensors as absent is read all the same, since another may have that one. */
const UNMARKED = { angular_velocity_covariance: undefined, linear_acceleration_covariance: undefined };

/** Messages that carry all sorts of things, such as a sonar's range, count only under these names. */
const NAMED: Record<string, Partial<Record<SensorType, RegExp>>> = {
  [VECTOR]: { imu: IMU_HALF, magnetometer: COMPASS, velocity: SPEED },
  'geometry_msgs/PointStamped': { barometer: BAROMETER },
  'geometry_msgs/QuaternionStamped': { heading: HEADING },
  'sensor_msgs/Range': { range: ANCHORS },
};

/** The type of sensor that a topic is first read as. */
export function probedType({ name, type, role }: Topic): SensorType | undefined {
  if (role) return role.type;
  if (!Object.hasOwn(NAMED, type)) return sensorTypeOf(type);
  return Object.entries(NAMED[type]).find(([, names]) => names.test(name))?.[0] as SensorType | undefined;
}

/** A twist is in Odometry's child frame, and a pose is that of a child: their headers name the world. */
function sensorFrame({ header, child_frame_id }: Message, type: SensorType): string {
  const own = frameName(child_frame_id) || (type === 'pose' || type === 'range' ? '' : frameName(header?.frame_id));
  return type === 'wheel' && (!own || isWorldFrame(own)) ? 'base_link' : own;
}

/** Reads a topic as a sensor would, and keeps what a draft needs. */
export class TopicProbe {
  readonly stream: Stream;
  #convert?: Convert;
  /** Read the same messages as a velocity and as a pose. */
  #motionReaders?: Convert[];
  #check?: ReturnType<typeof packetChecker>;
  #read = 0;
  #failure?: string;
  #tried = 0;
  #lastAt = -Infinity;
  /** Up to when its motion was taken in an earlier pass. */
  #resumeAfter?: number;

  constructor({ name, type: messageType, count, role }: Topic, type: SensorType) {
    this.stream = { topic: name, type, messageType, count, role };
    if (type === 'imu') this.stream.imu = [];
    if (type === 'wheel') this.stream.input = messageType === 'sensor_msgs/JointState' ? 'wheelRates' : 'twist';
    if (this.stream.input === 'twist') this.stream.twists = [];
    if (this.stream.twists || type === 'velocity' || type === 'pose') this.stream.motion = new Motion();
    if (hasReadings(type)) this.stream.readings = [];
  }

  get isSeen(): boolean {
    return this.#tried > 0;
  }

  /** Whether it is a base that has not shown yet how it moves. */
  get wantsMore(): boolean {
    return this.#read > 0 && this.stream.type === 'wheel' && this.stream.motion?.isSettled === false;
  }

  /** From now on, messages that it has had are passed over, and only the motion of the others is kept. */
  resume(): void {
    this.#resumeAfter = this.#lastAt;
  }

  take(arrival: Arrival): void {
    const { stream } = this;
    const isFollowed = stream.type === 'imu' || stream.type === 'wheel' || (stream.motion ?? stream.readings);
    if (this.#tried++ >= MESSAGES_LOOKED_AT && !isFollowed) return;
    if (arrival.receivedAt <= (this.#resumeAfter ?? -Infinity)) return;
    this.#lastAt = arrival.receivedAt;
    try {
      const message = (arrival.decode() ?? {}) as Message;
      this.#convert ??= this.#converter(stream.type, message);
      const packet = this.#convert(stream.imu ? { ...message, ...UNMARKED } : message, arrival.receivedAt);
      if (message.angular_velocity_covariance?.[0] === -1) stream.deniesGyro = true;
      if (packet) this.#follow(packet, message);
      if (this.#resumeAfter !== undefined) return;
      if (packet && stream.readings) this.#keepReading(packet);
      this.#read++;
      stream.frame ??= sensorFrame(message, stream.type);
      stream.lag = Math.min(stream.lag ?? Infinity, arrival.receivedAt - (stampOf(message) ?? arrival.receivedAt));
      if (packet) this.#keep(packet, message);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#failure ??= `Its ${error.path === 'message' ? '' : 'messages cannot be read: '}${error.message}`;
    }
  }

  finish(): Stream {
    const { imu, twists, lag = 0 } = this.stream;
    for (const sample of imu ?? twists ?? []) sample.t += lag;
    if (imu) this.stream.imu = finiteSamples(imu);
    return this.#read > 0 ? this.stream : { ...this.stream, flaw: this.#failure };
  }

  #rig(type: SensorType, { width = 640, height = 480 }: Message = {}): Rig {
    const { input } = this.stream;
    const keys = {
      camera: { resolution: [width, height], intrinsics: [width, width, width / 2, height / 2] },
      wheel: input === 'twist' ? { input } : { radii: [1, 1], baseline: 1 },
      range: ANY_ANCHOR,
    }[type as string];
    return parseRig({ sensors: { imu: { type: 'imu' }, [type]: { type, ...keys } } });
  }

  #converter(type: SensorType, message: Message): Convert {
    const { topic, messageType = '' } = this.stream;
    const config = this.#rig(type, message).sensors[type];
    if (type !== 'imu' || messageType !== VECTOR) return converterFor(type, config, messageType);
    const read = converterFor(type, config, messageType, ACCELEROMETER.test(topic) ? 'accel' : 'gyro');
    return (...arrival) => ({ gyro: ZERO, accel: ZERO, ...read(...arrival) }) as Packet;
  }

  #follow(packet: Packet, message: Message): void {
    const { motion, type, messageType } = this.stream;
    if (!motion) return;
    const hasPose = type === 'pose' || (messageType === ODOMETRY && message.pose !== undefined);
    this.#motionReaders ??= [
      ...(type === 'pose' ? [] : [this.#converter('velocity', message)]),
      ...(hasPose ? [this.#converter('odometry', message)] : []),
    ];
    const views = this.#motionReaders.map((read) => read(message, packet.t));
    motion.add(Object.assign({}, packet, ...views) as MotionSample);
  }

  /** Before it is checked, since a field that no rig takes still shows its unit. */
  #keepReading(packet: Packet): void {
    this.stream.readings?.push(packet);
    (this.#check ??= packetChecker(this.#rig(this.stream.type)))(packet);
  }

  #keep(packet: Packet, message: Message): void {
    const { stream } = this;
    const { width = 0, height = 0 } = message;
    if (stream.type === 'camera') stream.sixteenBits = lookAtSixteenBits(message);
    if ('pixels' in packet) stream.imageSize = [width, height];
    if ('image' in packet) stream.imageSize = measurePicture(packet.image as Uint8Array);
    if (stream.type === 'imu') stream.imu?.push(packet as ImuSample);
    if ('w' in packet && Number.isFinite(packet.v + packet.w)) stream.twists?.push(packet);
  }
}
