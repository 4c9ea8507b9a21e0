// The keys of velocities, odometries, barometers, magnetometers, headings and ranges.
import { LIMITS } from '../../protocol/limits.js';
import type { BaseMotion } from './base.js';
import type { SensorDraft } from './sensor-draft.js';
import { lacksAxis, type Stream } from './survey.js';

/** Radians after a metre: twice the default of an odometry. */
const WORST_YAW_DRIFT = 0.01;

function draftVelocity(sensor: SensorDraft, stream: Stream): void {
  const { axes = [], isInWorld } = stream;
  if (isInWorld && stream.role) sensor.set('frame', 'world');
  else if (isInWorld) sensor.guess('frame', 'world', 'Check that x is east, y north and z up.');
  if (axes.length > 0 && lacksAxis(stream))
    sensor.guess('axes', axes, 'The others are 0 or missing throughout, and so are taken as not measured.');
}

function draftAnchors(sensor: SensorDraft, { readings = [] }: Stream): void {
  const names = new Set(readings.flatMap((packet) => ('anchor' in packet ? String(packet.anchor) : [])));
  const anchors = [...names].sort().slice(0, LIMITS.anchors);
  sensor.set('anchors', Object.fromEntries(anchors.map((name) => [name, [0, 0, 0]])), 'Placeholders, in metres.');
  sensor.leaveOut('The recording does not say where the anchors are. Measure them.');
}

export function draftAid(sensor: SensorDraft, stream: Stream, driven?: BaseMotion): void {
  if (stream.why !== undefined) sensor.guess('type', stream.type, stream.why);
  if (stream.type === 'velocity') draftVelocity(sensor, stream);
  if (stream.isBase && !lacksAxis(stream))
    sensor.guess('scale', [1], 'Taken as read. Check what mins run calibrates.', { group: 'intrinsics' });
  if (stream.type === 'odometry' && driven && driven.yawDrift > WORST_YAW_DRIFT) {
    const comment = "By so much its yaw leaves the gyro's. Unless it skids, check the baseline in its driver.";
    sensor.guess('noise', { orientation: Number(driven.yawDrift.toPrecision(2)) }, comment);
  }
  if (stream.type === 'range') draftAnchors(sensor, stream);
}
