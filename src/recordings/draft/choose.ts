// Which of a recording's streams are sensors, and which repeat others or are some program's output.
import { median } from 'd3-array';
import { norm } from '../../math/vec3.js';
import { quote } from '../../protocol/input-error.js';
import type { Stream } from './survey.js';

const word = (words: string): RegExp => new RegExp(`(^|[/_])(${words})([/_\\d]|$)`, 'i');

const ESTIMATE = word('filtered|ekf|ukf|fused|combined|amcl|slam|lio|loam|vio|vins|mins|visual|icp|estimated?');
const REFERENCE = word('ground_?truth|truth|gt');
const COMMAND = word('cmd|command|goal|setpoint|target|initialpose');
const NOT_WHEELS = word('gps|gnss|fix|navsat|ins|imu|camera|laser|lidar|mavros|vicon|mocap|vrpn');
const WHEELS = word('wheels?|encoders?|controller|diff|drive');
const MOTION_CAPTURE = word('vicon|mocap|optitrack|vrpn|qualisys');
const DERIVED_CLOUD = word('depth|map|registered|downsampled|ground|obstacles?');
const WORLD_FRAME = /(^|\/)(map|odom|world|earth|utm)$/;

/** A topic as it is compared: image_transport's ending, and slashes at its ends, make no difference. */
export const baseTopic = (topic: string): string =>
  topic.replace(/\/compressed$|\.csv$/i, '').replace(/^\/|[/\\]$/g, '');

export const isWorldFrame = (frame = ''): boolean => WORLD_FRAME.test(frame);

export const typicalForce = ({ imu = [] }: Stream): number => median(imu, ({ accel }) => norm(accel)) ?? NaN;

function whyNoSensor(stream: Stream): string | undefined {
  const { topic, type, frame } = stream;
  if (stream.flaw !== undefined) return stream.flaw;
  if (type === 'imu' || type === 'camera') return undefined;
  if (REFERENCE.test(topic)) return 'By its name it is a reference, to score against.';
  if (COMMAND.test(topic)) return 'By its name it is a command, and no measurement.';
  if (type === 'lidar') {
    const isDerived = DERIVED_CLOUD.test(topic) || isWorldFrame(frame);
    return isDerived ? "By its name or frame it is no LiDAR's own scan." : undefined;
  }
  if (ESTIMATE.test(topic)) return "By its name it is a filter's output, which would count its sensors twice.";
  if (type === 'wheel' && NOT_WHEELS.test(topic) && !WHEELS.test(topic)) return 'By its name it is not from wheels.';
  if (type === 'pose' && stream.messageType !== undefined && !MOTION_CAPTURE.test(topic))
    return 'Use it if it is measured from outside, as by motion capture, and not if it is estimated from these sensors.';
  return undefined;
}

/** Streams with the same key measure the same thing. */
function deviceOf({ type, topic, frame }: Stream): string {
  if (type === 'imu' || type === 'wheel') return type;
  if (type === 'camera') return `camera ${baseTopic(topic).replace(/(^|\/)image(_(raw|mono|color|rect))*$/, '')}`;
  return `${type} ${type === 'lidar' && frame ? frame : topic}`;
}

/** What speaks for a stream, the weightiest first. */
function merits(stream: Stream, wanted: string[], most: number): number[] {
  const { topic, type, count = 0, messageType } = stream;
  const isWanted = wanted.includes(baseTopic(topic));
  const isFull = count >= 0.8 * most;
  const byType = {
    imu: [typicalForce(stream) > 0.7, !ESTIMATE.test(topic), isFull, word('raw').test(topic)],
    wheel: [WHEELS.test(topic), messageType === 'nav_msgs/Odometry', stream.input === 'twist'],
    camera: [stream.info !== undefined, isFull, !/rect/.test(topic), messageType === 'sensor_msgs/Image'],
  }[type as string] ?? [!ESTIMATE.test(topic)];
  return [isWanted, ...byType, count].map(Number);
}

export interface Choice {
  stream: Stream;
  leftOut?: string;
  /** The streams that it was preferred to. */
  rivals: Stream[];
}

/** Every stream, those to use first. `wanted` are the topics that a calibration names. */
export function choose(streams: Stream[], wanted: string[]): Choice[] {
  const bases = wanted.map(baseTopic);
  const better = (best: Stream, other: Stream): Stream => {
    const most = Math.max(best.count ?? 0, other.count ?? 0);
    const [a, b] = [merits(best, bases, most), merits(other, bases, most)];
    const first = a.findIndex((merit, i) => merit !== b[i]);
    return first >= 0 && b[first] > a[first] ? other : best;
  };
  const usable = streams.filter((stream) => whyNoSensor(stream) === undefined);
  const choices = streams.map((stream): Choice => {
    if (!usable.includes(stream)) return { stream, leftOut: whyNoSensor(stream), rivals: [] };
    const alike = usable.filter((other) => deviceOf(other) === deviceOf(stream));
    const best = alike.reduce(better);
    if (best === stream) return { stream, rivals: alike.filter((other) => other !== stream) };
    const why = stream.type === 'imu' ? 'A rig has one IMU' : 'It seems to repeat another topic';
    return { stream, leftOut: `${why}, and ${quote(best.topic)} was taken.`, rivals: [] };
  });
  return choices.sort((a, b) => Number(a.leftOut !== undefined) - Number(b.leftOut !== undefined));
}
