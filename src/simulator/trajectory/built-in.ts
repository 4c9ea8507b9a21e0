import { suggest } from '../../protocol/explain.js';
import { InputError, quote } from '../../protocol/input-error.js';
import type { Trajectory } from './motion.js';
import { freeTrajectory, groundTrajectory, type Waypoint } from './waypoints.js';

/** Height above the origin at a place, metres. */
type Terrain = (x: number, y: number) => number;

/** Waypoints laid on the terrain for each corner of a route. */
const TERRAIN_SAMPLES = 8;

/** A closed route of [x, y] corners, `interval` seconds apart, that follows the terrain's height and side slope. */
function drive(route: number[][], interval: number, terrain?: Terrain): Trajectory {
  const corners = route.map(([x, y]): Waypoint => ({ position: [x, y, 0] }));
  const flat = groundTrajectory(corners, { interval, closed: true });
  if (!terrain) return flat;
  const waypoints = Array.from({ length: route.length * TERRAIN_SAMPLES }, (_, i): Waypoint => {
    const { R, p } = flat.at((i * interval) / TERRAIN_SAMPLES);
    const heightToLeft = (metres: number): number => terrain(p[0] + metres * R[1], p[1] + metres * R[4]);
    return { position: [p[0], p[1], heightToLeft(0)], roll: Math.atan(heightToLeft(0.5) - heightToLeft(-0.5)) };
  });
  return groundTrajectory(waypoints, { interval: interval / TERRAIN_SAMPLES, closed: true });
}

// prettier-ignore
const ROADS = [
  [0, 0], [42, 28], [96, 44], [158, 42], [210, 56], [232, 92], [216, 128], [172, 142],
  [128, 166], [104, 212], [62, 240], [6, 234], [-44, 200], [-62, 154], [-48, 110], [-56, 68], [-62, 28], [-38, -4],
];

// prettier-ignore
const AISLES = [
  [0, 0], [2.8, 1], [6.2, 1], [9.8, 1], [13, 1], [14.8, 2.6], [13, 4.2], [10, 4.2], [6.8, 4.2], [5, 5.8], [6.8, 7.4],
  [10, 7.4], [13, 7.4], [14.8, 9], [13, 10.6], [9.6, 10.6], [5.8, 10.6], [2, 10.6], [-1.2, 10.2], [-2.6, 7.8],
  [-2.6, 4.6], [-2.4, 1.4],
];

// prettier-ignore
const TRAIL = [
  [0, 0], [2.6, 1.8], [5.8, 1.2], [8.4, 2.4], [9, 5], [11.4, 6.8], [14.6, 6.4], [16.6, 8.4], [15.4, 11], [12, 11.8],
  [9.4, 13.6], [6.2, 13], [4.8, 10.4], [2, 9.6], [-1, 10.6], [-3.4, 8.8], [-2.8, 5.8], [-4, 3], [-2.8, 0.2],
];

/** x, y, z, roll, pitch, yaw */
const FLIGHT = [
  [0, 0, 0, 0, 0, 0.6],
  [5, 3, 1.5, 0.25, 0.2, 0.2],
  [11, 2, 4, -0.3, 0.1, 0.7],
  [15, 6, 5, -0.35, -0.2, 1.8],
  [12, 11, 3, -0.2, 0.3, 2.9],
  [6, 10, 2, 0.35, 0.15, 2.6],
  [1, 14, 4.5, 0.1, -0.3, 2.2],
  [-5, 16, 7, -0.4, 0.1, 3.4],
  [-10, 12, 6, -0.2, 0.35, 4.6],
  [-8, 7, 3.5, 0.3, -0.15, 4.4],
  [-10, 1, 2.5, -0.15, 0.25, 5.2],
  [-6, -2, 1, -0.3, -0.2, 6.3],
];

/** x, y, yaw: round a workshop, ahead, sideways and backwards, turning on the way. */
// prettier-ignore
const WORKSHOP = [
  [0, 0, 0], [2.5, 0.3, 0], [5, 0, 0.5], [7.2, 1, 0.2], [7.5, 3.4, 0], [7, 5.8, -0.6], [4.8, 6.4, 0.4], [3.6, 4.4, 1.6],
  [1.6, 3.8, 2.8], [0, 5.6, 3.6], [-2, 4.6, 4.4], [-2.2, 2.2, 5.6], [-1.8, 0.2, 6.4],
];

/** x, y, z, roll, pitch, yaw: down, along two survey lines in a cross current, and up again. */
const DIVE = [
  [0, 0, 0, 0, 0.15, 0.2],
  [7, 0.5, -2, 0.04, 0.25, 0.25],
  [14, 0, -4.5, -0.03, 0.2, 0.15],
  [21, 0.5, -6, 0.05, 0.05, 0.5],
  [25, 5, -6.5, -0.08, 0, 1.6],
  [21, 9.5, -6, -0.05, -0.05, 2.7],
  [14, 10, -7, 0.03, 0.1, 2.95],
  [7, 9.5, -6, -0.04, -0.2, 2.9],
  [0, 10, -3.5, 0.02, -0.25, 3.1],
  [-6, 8, -1.5, -0.07, -0.15, 4.1],
  [-6, 2, -0.3, -0.06, -0.05, 5.5],
];

/** A closed route of [x, y, z, roll, pitch, yaw], `interval` seconds apart. */
function roam(route: number[][], interval: number): Trajectory {
  const waypoints = route.map(([x, y, z, roll, pitch, yaw]): Waypoint => ({ position: [x, y, z], roll, pitch, yaw }));
  return freeTrajectory(waypoints, { interval, closed: true });
}

const hills: Terrain = (x, y) => 4 * Math.sin(x / 70) + 3 * Math.sin(y / 55) + 0.6 * Math.sin((x + y) / 23);
const bumps: Terrain = (x, y) => 0.5 * Math.sin(x / 4) + 0.3 * Math.sin(y / 3) + 0.08 * Math.sin(1.3 * x) * Math.cos(y);

const BUILT_IN = {
  car: () => drive(ROADS, 5, hills),
  warehouse: () => drive(AISLES, 2),
  rover: () => drive(TRAIL, 2, bumps),
  drone: () => roam(FLIGHT, 2),
  mecanum: () =>
    roam(
      WORKSHOP.map(([x, y, yaw]) => [x, y, 0, 0, 0, yaw]),
      2.4,
    ),
  underwater: () => roam(DIVE, 9),
};

export type TrajectoryName = keyof typeof BUILT_IN;
export const TRAJECTORY_NAMES = Object.keys(BUILT_IN) as readonly TrajectoryName[];

/** A closed path that starts at the origin. */
export function builtInTrajectory(name: TrajectoryName): Trajectory {
  if (Object.hasOwn(BUILT_IN, name)) return BUILT_IN[name]();
  throw new InputError('bad_config', 'trajectory', `is ${quote(name)}`, suggest(name, [...TRAJECTORY_NAMES]));
}
