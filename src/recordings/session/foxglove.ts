// Poses and events as Foxglove's well-known messages, in JSON.
import type { EstimatorEvent, Pose } from '../../protocol/messages.js';

const [number, integer, string] = ['number', 'integer', 'string'].map((type) => ({ type }));
const object = (properties: Record<string, object>): object => ({ type: 'object', properties });
const titled = (title: string, properties: Record<string, object>): { title: string } => ({
  title,
  ...object({ timestamp: { title: 'time', ...object({ sec: integer, nsec: integer }) }, ...properties }),
});
const vector = object({ x: number, y: number, z: number });
const quaternion = object({ x: number, y: number, z: number, w: number });

export const FOXGLOVE_SCHEMAS = {
  pose: titled('foxglove.PoseInFrame', {
    frame_id: string,
    pose: object({ position: vector, orientation: quaternion }),
  }),
  transform: titled('foxglove.FrameTransform', {
    parent_frame_id: string,
    child_frame_id: string,
    translation: vector,
    rotation: quaternion,
  }),
  fix: titled('foxglove.LocationFix', {
    frame_id: string,
    latitude: number,
    longitude: number,
    altitude: number,
    position_covariance: { type: 'array', items: number, minItems: 9, maxItems: 9 },
    position_covariance_type: integer,
  }),
  log: titled('foxglove.Log', { level: integer, message: string, name: string, file: string, line: integer }),
};

const COVARIANCE_KNOWN = 3;
const LEVELS = { info: 2, warning: 3 };

/** The names of a pose's two frames. */
export interface Frames {
  world: string;
  body: string;
}

const framesOf = ({ frame }: Pose): Frames => ({ world: frame, body: 'body' });

type Components = Record<string, number>;

export interface PoseInFrame {
  timestamp: { sec: number; nsec: number };
  frame_id: string;
  pose: { position: Components; orientation: Components };
}

/** Foxglove's times are unsigned 32-bit seconds. */
function timeOf(t: number): PoseInFrame['timestamp'] {
  const seconds = Math.min(Math.max(t, 0), 2 ** 32 - 1);
  const sec = Math.floor(seconds);
  return { sec, nsec: Math.min(Math.round((seconds - sec) * 1e9), 1e9 - 1) };
}

const named = ([x, y, z, w]: readonly number[]): Components => (w === undefined ? { x, y, z } : { x, y, z, w });

export const poseInFrame = (pose: Pose, { world } = framesOf(pose)): PoseInFrame => ({
  timestamp: timeOf(pose.t),
  frame_id: world,
  pose: { position: named(pose.position), orientation: named(pose.orientation) },
});

/** @param now on the file's or the server's clock: Foxglove looks transforms up by its timeline, whatever the robot's epoch */
export const frameTransform = (pose: Pose, now: number, { world, body } = framesOf(pose)): object => ({
  timestamp: timeOf(now),
  parent_frame_id: world,
  child_frame_id: body,
  translation: named(pose.position),
  rotation: named(pose.orientation),
});

export const locationFix = (pose: Pose, { body } = framesOf(pose)): object => ({
  timestamp: timeOf(pose.t),
  frame_id: body,
  latitude: pose.geodetic?.lat,
  longitude: pose.geodetic?.lon,
  altitude: pose.geodetic?.alt,
  position_covariance: [0, 6, 12].flatMap((row) => pose.covariance.slice(row, row + 3)),
  position_covariance_type: COVARIANCE_KNOWN,
});

export const logLine = ({ t, code, message }: EstimatorEvent): object => ({
  timestamp: timeOf(t),
  level: ['diagnosed', 'reset', 'recovered'].includes(code) ? LEVELS.warning : LEVELS.info,
  message,
  name: code,
  file: '',
  line: 0,
});
