// The streams of a folder that brings no rig.
import { InputError } from '../../protocol/input-error.js';
import { parseRig } from '../../protocol/rig.js';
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
] as const;

/** The first packets of a stream, read as a sensor with `keys` would. */
async function sample(recording: Recording, { type, topic }: Stream, keys: object, seconds: number): Promise<Packet[]> {
  const rig = parseRig({ sensors: { imu: { type: 'imu' }, [type]: { type, topic, ...keys } } });
  const packets: Packet[] = [];
  // The IMU is only there to make the rig valid.
  for await (const { packet } of recording.packets({ ...rig, sensors: { [type]: rig.sensors[type] } }, () => {})) {
    packets.push(packet);
    if (packet.t - packets[0].t >= seconds) break;
  }
  return packets;
}

async function lookAtWheel(recording: Recording, stream: Stream): Promise<void> {
  for (const form of WHEEL_FORMS) {
    try {
      const packets = await sample(recording, stream, form, SURVEYED);
      stream.input = form.input;
      if (form.input === 'twist') stream.twists = packets as TwistSample[];
      return;
    } catch (error) {
      if (!(error instanceof InputError) || form === WHEEL_FORMS.at(-1)) throw error;
    }
  }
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
  const streams: Stream[] = [];
  const warnings: string[] = [];
  for await (const { name, kind = '', stamps = [], problem } of recording.entries()) {
    if (problem !== undefined) warnings.push(problem);
    if (!Object.hasOwn(SENSOR_PROTOCOLS, kind) || stamps.length === 0) continue;
    const stream: Stream = { topic: name, type: kind as SensorType, count: stamps.length };
    streams.push(stream);
    try {
      await lookAt(recording, stream);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      stream.flaw = error.message;
    }
  }
  return { streams, frames: new FrameTree(), warnings };
}
