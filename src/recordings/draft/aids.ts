// The keys of velocities, odometries, barometers, magnetometers, headings and ranges.
import { VELOCITY_AXES } from '../../protocol/sensors/velocity.js';
import { LIMITS } from '../../protocol/limits.js';
import type { SensorDraft } from './sensor-draft.js';
import type { Stream } from './survey.js';

function draftVelocity(sensor: SensorDraft, { axes = [], isInWorld }: Stream): void {
  if (isInWorld) sensor.guess('frame', 'world', 'Check that x is east, y north and z up.');
  if (axes.length > 0 && axes.length < VELOCITY_AXES.length)
    sensor.guess('axes', axes, 'The others are 0 or missing throughout, and so are taken as not measured.');
}

function draftAnchors(sensor: SensorDraft, { readings = [] }: Stream): void {
  const names = new Set(readings.flatMap((packet) => ('anchor' in packet ? String(packet.anchor) : [])));
  const anchors = [...names].sort().slice(0, LIMITS.anchors);
  sensor.set('anchors', Object.fromEntries(anchors.map((name) => [name, [0, 0, 0]])), 'Placeholders, in metres.');
  sensor.leaveOut('The recording does not say where the anchors are. Measure them.');
}

export function draftAid(sensor: SensorDraft, stream: Stream): void {
  if (stream.why !== undefined) sensor.guess('type', stream.type, stream.why);
  if (stream.type === 'velocity') draftVelocity(sensor, stream);
  if (stream.isBase)
    sensor.guess('scale', [1], 'Taken as read. Check what mins run calibrates.', { group: 'intrinsics' });
  if (stream.type === 'range') draftAnchors(sensor, stream);
}
