// Which of a recording's streams are sensors, and which repeat others or are some program's output.
import { median } from 'd3-array';
import { norm } from '../../math/vec3.js';
import { quote } from '../../protocol/input-error.js';
import { depthFlaw } from './depth.js';
import {
  baseTopic,
  COMMAND,
  DERIVED_CLOUD,
  ESTIMATE,
  FILTER,
  HEADING,
  isWorldFrame,
  MOTION_CAPTURE,
  NOT_WHEELS,
  REFERENCE,
  WHEELS,
  word,
} from './names.js';
import { readingsFlaw } from './readings.js';
import { whyNoReceiver } from './receivers.js';
import type { Stream } from './survey.js';

export const typicalForce = ({ imu = [] }: Stream): number => median(imu, ({ accel }) => norm(accel)) ?? NaN;

/** In m/s² or in g. */
export const hasGravity = (stream: Stream): boolean => typicalForce(stream) > 0.7;

function whyNoSensor(stream: Stream): string | undefined {
  const { topic, type, frame, messageType } = stream;
  const flaw = (type === 'camera' ? depthFlaw(stream) : readingsFlaw(stream)) ?? stream.flaw;
  if (flaw !== undefined) return flaw;
  if (stream.role) return stream.role.leftOut;
  if (type === 'imu' || type === 'camera') return undefined;
  if (REFERENCE.test(topic)) return 'By its name it is a reference, to score against.';
  if (COMMAND.test(topic)) return 'By its name it is a command, and no measurement.';
  if (type === 'laser') return undefined;
  if (type === 'lidar') {
    const isDerived = DERIVED_CLOUD.test(topic) || isWorldFrame(frame);
    return isDerived ? "By its name or frame it is no LiDAR's own scan." : undefined;
  }
  if ((type === 'odometry' ? FILTER : ESTIMATE).test(topic))
    return "By its name it is a filter's output, which would count its sensors twice.";
  if (type === 'wheel' && NOT_WHEELS.test(topic) && !WHEELS.test(topic)) return 'By its name it is not from wheels.';
  if (type === 'pose' && messageType !== undefined && !MOTION_CAPTURE.test(topic))
    return 'Use it if it is measured from outside, as by motion capture, and not if it is estimated from these sensors.';
  if (type === 'heading' && (messageType !== undefined || !HEADING.test(baseTopic(topic))))
    return 'Use it if it is measured, as by two antennas, and is anticlockwise from true east. Many drivers count from north.';
  if (stream.isInWorld)
    return "Use it once you know its axes and its timeOffset: a receiver's velocity is often smoothed, and later than its fixes.";
  return undefined;
}

/** Robots also publish a LaserScan that is cut from a LiDAR's cloud, or merged from their lasers. */
function whyNoLaser({ topic, frame }: Stream, usable: Stream[]): string | undefined {
  const isMerged = (other: string): boolean => word('merged|multi|combined').test(other);
  const source = usable.find((other) =>
    other.type === 'lidar'
      ? frame && other.frame === frame
      : other.type === 'laser' && isMerged(topic) && !isMerged(other.topic),
  );
  return source && `Use it unless it is computed from ${quote(source.topic)}, which would then count twice.`;
}

/** A bag's odometry is mostly computed from its other topics, if it has any that show motion. */
function whyRedundant(stream: Stream, usable: Stream[]): string | undefined {
  const repeater = usable.find(({ topic }) => topic === stream.role?.passedOnBy);
  if (repeater)
    return `The autopilot passes it on as ${quote(repeater.topic)}, or chooses another. Use one or the other.`;
  if (stream.type === 'gnss' && !stream.role)
    return whyNoReceiver(
      stream,
      usable.filter(({ type }) => type === 'gnss'),
    );
  if (stream.type === 'laser') return whyNoLaser(stream, usable);
  if (stream.type !== 'odometry' || stream.isBase || stream.messageType === undefined) return undefined;
  const source = usable.find((other) => other.isBase ?? ['wheel', 'camera', 'lidar', 'laser'].includes(other.type));
  return source && `Use it unless it is computed from ${quote(source.topic)}, which would then count twice.`;
}

/** Streams with the same key measure the same thing. */
function deviceOf({ type, topic, rows = '', frame, isBase }: Stream): string {
  if (isBase) return 'wheel';
  if (['imu', 'wheel', 'odometry', 'barometer', 'magnetometer'].includes(type)) return type;
  if (type === 'camera') return `camera ${baseTopic(topic).replace(/(^|\/)image(_(raw|mono|color|rect))*$/, '')}`;
  return `${type} ${(type === 'lidar' || type === 'laser') && frame ? frame : topic} ${rows}`;
}

/** What speaks for a stream, the weightiest first. */
function merits(stream: Stream, wanted: string[], most: number): number[] {
  const { topic, type, count = 0, messageType } = stream;
  const isWanted = wanted.includes(baseTopic(topic));
  const isMeasured = stream.role !== undefined || !ESTIMATE.test(topic);
  const isFull = count >= 0.8 * most;
  const byType = {
    imu: [hasGravity(stream), isMeasured, isFull, word('raw').test(topic)],
    wheel: [WHEELS.test(topic), messageType === 'nav_msgs/Odometry', stream.input === 'twist'],
    camera: [stream.info !== undefined, isFull, !/rect/.test(topic), messageType === 'sensor_msgs/Image'],
  }[stream.isBase ? 'wheel' : (type as string)] ?? [isMeasured];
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
  const sensors = streams.filter((stream) => whyNoSensor(stream) === undefined);
  const usable = sensors.filter((stream) => whyRedundant(stream, sensors) === undefined);
  const choices = streams.map((stream): Choice => {
    if (!usable.includes(stream))
      return { stream, leftOut: whyNoSensor(stream) ?? whyRedundant(stream, sensors), rivals: [] };
    const alike = usable.filter((other) => deviceOf(other) === deviceOf(stream));
    const best = alike.reduce(better);
    if (best === stream) return { stream, rivals: alike.filter((other) => other !== stream) };
    const why = stream.type === 'imu' ? 'A rig has one IMU' : 'It seems to repeat another topic';
    return { stream, leftOut: `${why}, and ${quote(best.topic)} was taken.`, rivals: [] };
  });
  return choices.sort((a, b) => Number(a.leftOut !== undefined) - Number(b.leftOut !== undefined));
}
