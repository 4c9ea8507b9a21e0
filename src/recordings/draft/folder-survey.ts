// The streams of a folder that brings no rig.
import { ZERO } from '../../math/vec3.js';
import { InputError } from '../../protocol/input-error.js';
import { parseRig } from '../../protocol/rig.js';
import type { ImuHalf } from '../../protocol/sensors/imu.js';
import { type Packet, SENSOR_PROTOCOLS, type SensorType } from '../../protocol/sensors/index.js';
import { measurePicture } from '../../vision/index.js';
import type { Recording } from '../recording.js';
import { FrameTree } from './frame-tree.js';
import { Motion } from './motion.js';
import {
  ANY_ANCHOR,
  hasReadings,
  type ImuSample,
  type Stream,
  type Survey,
  SURVEYED,
  SURVEYED_AT_MOST,
  type TwistSample,
} from './survey.js';

const ANY_LENS = { resolution: [640, 480], intrinsics: [500, 500, 320, 240] };
const WHEEL_FORMS = [
  { input: 'twist' },
  { input: 'speed' },
  { input: 'wheelRates', radii: [1, 1], baseline: 1 },
  { input: 'wheelSpeeds', baseline: 1 },
] as const;

/** The first packets of a stream, read as a sensor with `keys` would. */
async function sample(
  recording: Recording,
  { type, topic, rows }: Stream,
  keys: object,
  seconds: number,
): Promise<Packet[]> {
  const rig = parseRig({ sensors: { imu: { type: 'imu' }, [type]: { type, topic, rows, ...keys } } });
  const packets: Packet[] = [];
  // The IMU is only there to make the rig valid.
  for await (const { packet } of recording.packets({ ...rig, sensors: { [type]: rig.sensors[type] } }, () => {})) {
    packets.push(packet);
    if (packet.t - packets[0].t >= seconds) break;
  }
  return packets;
}

async function lookAtWheel(recording: Recording, stream: Stream): Promise<void> {
  let refusal: InputError | undefined;
  for (const form of WHEEL_FORMS) {
    try {
      const packets = await sample(recording, stream, form, SURVEYED);
      stream.input = form.input;
      if (form.input === 'twist') stream.twists = packets as TwistSample[];
      return;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!refusal || /^has no (column|header)/.test(refusal.problem)) refusal = error;
    }
  }
  if (refusal) throw refusal;
}

/** A half is read together with the other, and then that one's readings are 0, as in a message of one sensor. */
async function lookAtHalf(recording: Recording, stream: Stream, half: ImuHalf, others: Stream[]): Promise<void> {
  const other = others.find(({ topic }) => topic === stream.topic) ?? others.at(0);
  if (!other) {
    stream.flaw = `It holds only ${half === 'gyro' ? 'a gyro' : 'an accelerometer'}. A rig needs both.`;
    return;
  }
  const [gyro, accel] = half === 'gyro' ? [stream, other] : [other, stream];
  const packets = await sample(recording, gyro, { accelTopic: accel.topic, accelRows: accel.rows }, SURVEYED);
  stream.imu = packets.filter((packet) => half in packet).map((packet) => ({ gyro: ZERO, accel: ZERO, ...packet }));
  stream.deniesGyro = half === 'accel';
}

async function lookAt(recording: Recording, stream: Stream): Promise<void> {
  if (stream.type === 'imu') stream.imu = (await sample(recording, stream, {}, SURVEYED)) as ImuSample[];
  else if (stream.type === 'wheel') await lookAtWheel(recording, stream);
  else if (hasReadings(stream.type))
    stream.readings = await sample(recording, stream, stream.type === 'range' ? ANY_ANCHOR : {}, SURVEYED);
  else if (stream.type === 'velocity' || stream.type === 'pose') {
    const motion = new Motion();
    for (const packet of await sample(recording, stream, {}, SURVEYED_AT_MOST)) motion.add(packet);
    stream.motion = motion;
  } else {
    const first = (await sample(recording, stream, stream.type === 'camera' ? ANY_LENS : {}, 0)).at(0);
    if (first && 'image' in first) stream.imageSize = measurePicture(first.image as Uint8Array);
  }
}

export async function surveyFolder(recording: Recording): Promise<Survey> {
  const found: { stream: Stream; half?: ImuHalf }[] = [];
  const problems: string[] = [];
  for await (const { name, kind = '', stamps = [], problem, rows, half } of recording.entries()) {
    if (problem !== undefined) problems.push(problem);
    if (Object.hasOwn(SENSOR_PROTOCOLS, kind) && stamps.length > 0)
      found.push({ stream: { topic: name, type: kind as SensorType, count: stamps.length, rows }, half });
  }
  for (const { stream, half } of found) {
    const others = found.filter((other) => other.half && other.half !== half).map((other) => other.stream);
    try {
      await (half ? lookAtHalf(recording, stream, half, others) : lookAt(recording, stream));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      stream.flaw = error.message;
    }
  }
  const warnings = [...problems, ...(recording.warnings?.() ?? [])];
  return { streams: found.map(({ stream }) => stream), frames: new FrameTree(), warnings };
}
