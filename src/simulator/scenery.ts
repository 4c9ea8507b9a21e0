import type { Random } from '../math/random.js';
import { fromRows, transformPoint } from '../math/se3.js';
import { norm, type Vec3 } from '../math/vec3.js';
import { checkRange } from '../protocol/check-range.js';
import type { CameraConfig } from '../protocol/sensors/camera.js';
import { hallAround } from './room/hall.js';
import { PaintedRoom } from './room/painted-room.js';
import { Room } from './room/room.js';
import type { CameraSettings } from './sensors/camera/options.js';
import type { Trajectory } from './trajectory/motion.js';

/** The nearest and the farthest distance at which landmarks appear, metres. */
export type Depths = readonly [number, number];

/** What all cameras of a rig have in common. */
export interface Scenery {
  depths: Depths;
  cameras: { config: CameraConfig; settings: CameraSettings }[];
  /** Fork it and never draw from it, so that every pass gives the same packets. */
  random: Random;
  /** What images show. It is built when first asked for. */
  room(): PaintedRoom;
}

/** A robot's deceleration when it brakes, m/s². */
const BRAKING = 5;
/** Seconds of a path without an end or a lap that the room is built around. */
const LONGEST_SURVEY = 600;
const SURVEY_POINTS = 4000;

/** Robots keep about their braking distance from things. */
export function depthsAlong(path: Trajectory): Depths {
  const span = Math.min(path.duration, 60);
  const speeds = Array.from({ length: 30 }, (_, k) => norm(path.at((span * (k + 0.5)) / 30).velocity));
  const speed = path.speed ?? speeds.reduce((sum, each) => sum + each) / speeds.length;
  const near = Math.min(Math.max(Math.round(speed ** 2 / (2 * BRAKING)), 2), 100);
  return [near, 4 * near];
}

function sceneDepths(path: Trajectory, given?: Depths): Depths {
  if (given === undefined) return depthsAlong(path);
  checkRange('depths[0]', given[0], 0.01, 1e6);
  checkRange('depths[1]', given[1], given[0], 1e6);
  return given;
}

/** Where the sensors ever get to. */
export function survey(path: Trajectory, sensors: { config: { T_imu_sensor: number[][] } }[]): Vec3[] {
  const span = path.lap ?? (Number.isFinite(path.duration) ? path.duration : LONGEST_SURVEY);
  const mounts = sensors.map(({ config }) => fromRows(config.T_imu_sensor).p);
  const poses = Array.from({ length: SURVEY_POINTS + 1 }, (_, k) => path.at((span * k) / SURVEY_POINTS));
  return poses.flatMap((pose) => mounts.map((mount) => transformPoint(pose, mount)));
}

/** `path` is the IMU's, at its own pace. */
export function buildScenery(path: Trajectory, cameras: Scenery['cameras'], random: Random, given?: Depths): Scenery {
  const depths = sceneDepths(path, given);
  let room: PaintedRoom | undefined;
  const build = (): PaintedRoom => {
    const plan = hallAround(survey(path, cameras), depths[0], random.fork('hall'));
    return new PaintedRoom(new Room(plan), depths[0], random.fork('paint'));
  };
  return { cameras, depths, random, room: () => (room ??= build()) };
}
