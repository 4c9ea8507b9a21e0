// What the first messages of a bag's topic say about its sensor.
import { distance, type Vec3 } from '../../math/vec3.js';
import { InputError } from '../../protocol/input-error.js';
import { parseRig } from '../../protocol/rig.js';
import type { Packet, SensorType } from '../../protocol/sensors/index.js';
import { measurePicture } from '../../vision/index.js';
import type { Arrival, Topic } from '../ros/bag.js';
import { converterFor } from '../ros/convert.js';
import { stampOf, type Vector, xyz } from '../ros/messages/common.js';
import { isWorldFrame } from './choose.js';
import type { Stream } from './survey.js';

interface Message {
  header?: { frame_id?: unknown };
  child_frame_id?: unknown;
  width?: number;
  height?: number;
  pose?: { pose?: { position?: Vector } };
}

/** Of a stream whose motion does not matter. */
const MESSAGES_LOOKED_AT = 3;

/** ROS 1 allows a leading slash. */
export const frameName = (id: unknown): string => (typeof id === 'string' ? id.replace(/^\//, '') : '');

/** A twist is in Odometry's child frame, and a pose is that of a child: their headers name the world. */
function sensorFrame({ header, child_frame_id }: Message, type: SensorType): string {
  const own = frameName(child_frame_id) || (type === 'pose' ? '' : frameName(header?.frame_id));
  return type === 'wheel' && (!own || isWorldFrame(own)) ? 'base_link' : own;
}

/** Reads a topic as a sensor would, and keeps what a draft needs. */
export class TopicProbe {
  readonly stream: Stream;
  #convert?: ReturnType<typeof converterFor>;
  #read = 0;
  #failure?: string;
  #tried = 0;
  #start?: Vec3;
  #distance = 0;

  constructor({ name, type: messageType, count }: Topic, type: SensorType) {
    this.stream = { topic: name, type, messageType, count };
    if (type === 'imu') this.stream.imu = [];
    if (type === 'wheel') this.stream.input = messageType === 'sensor_msgs/JointState' ? 'wheelRates' : 'twist';
    if (this.stream.input === 'twist') this.stream.twists = [];
  }

  get isSeen(): boolean {
    return this.#tried > 0;
  }

  take(arrival: Arrival): void {
    const { stream } = this;
    if (this.#tried++ >= MESSAGES_LOOKED_AT && stream.type !== 'imu' && stream.type !== 'wheel') return;
    try {
      const message = (arrival.decode() ?? {}) as Message;
      const packet = (this.#convert ??= this.#converter(message))(message, arrival.receivedAt);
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
    const { topic, type, imu, twists, lag = 0 } = this.stream;
    for (const sample of imu ?? twists ?? []) sample.t += lag;
    if (type === 'camera' && /depth|disparity/i.test(topic) && !/infra|color|rgb/i.test(topic))
      return { ...this.stream, flaw: 'By its name it holds depths, which cannot be tracked.' };
    if (this.#distance > 0.5 && twists?.every(({ v }) => v === 0))
      return { ...this.stream, flaw: 'Its twist stays 0 while its pose moves, and only the twist is read.' };
    return this.#read > 0 ? this.stream : { ...this.stream, flaw: this.#failure };
  }

  #converter({ width = 640, height = 480 }: Message): ReturnType<typeof converterFor> {
    const { type, input, messageType = '' } = this.stream;
    const keys = {
      camera: { resolution: [width, height], intrinsics: [width, width, width / 2, height / 2] },
      wheel: input === 'twist' ? { input } : { radii: [1, 1], baseline: 1 },
    }[type as string];
    const { sensors } = parseRig({ sensors: { imu: { type: 'imu' }, [type]: { type, ...keys } } });
    return converterFor(type, sensors[type], messageType);
  }

  #keep(packet: Packet, { width = 0, height = 0, pose }: Message): void {
    const { stream } = this;
    if ('pixels' in packet) stream.imageSize = [width, height];
    if ('image' in packet) stream.imageSize = measurePicture(packet.image as Uint8Array);
    if ('gyro' in packet && [...packet.gyro, ...packet.accel].every(Number.isFinite)) stream.imu?.push(packet);
    if ('w' in packet && Number.isFinite(packet.v + packet.w)) stream.twists?.push(packet);
    if (!pose?.pose?.position) return;
    const position = xyz(pose.pose.position) as unknown as Vec3;
    this.#distance = Math.max(this.#distance, distance(position, (this.#start ??= position)));
  }
}
