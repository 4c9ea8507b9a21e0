// The path that a scenario's robot takes, and for how long.
import fs from 'node:fs';
import { compose, fromRows, IDENTITY_TRANSFORM, invert } from '../../math/se3.js';
import { quote } from '../../protocol/input-error.js';
import type { StampedPose } from '../../protocol/messages.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import { readTum, within } from '../../recordings/index.js';
import {
  type PathFit,
  recordedTrajectory,
  retime,
  type SimulationOptions,
  TRAJECTORY_NAMES,
  warehouse,
  type WorldPlan,
} from '../../simulator/index.js';
import { rollingSensors } from '../../simulator/rolling-sensors.js';
import { FEWEST_POSES } from '../../simulator/trajectory/check-poses.js';
import { flagError } from '../flags/values.js';
import { counted, figure } from '../terminal/text.js';
import { isBuiltIn, type Scenario } from './scenario.js';
import { type SiteMap, siteMap } from './site-map.js';

/** Seconds. */
const [DURATION, COLD_REST, MARGIN] = [60, 3, 5];

export interface Course extends Required<Pick<SimulationOptions, 'trajectory' | 'duration' | 'startTime' | 'rest'>> {
  /** What the user should know of it. */
  notes: string[];
  /** Of a warehouse. */
  world?: WorldPlan;
  map?: SiteMap;
}

function fitLines(file: string, { smoothing, distance, angle, peakAcceleration, rolls, level }: PathFit): string[] {
  const degrees = (radians: number): string => figure((radians * 180) / Math.PI);
  const turned = angle ? `, and by ${degrees(angle.rms)}° RMS (at most ${degrees(angle.max)}°)` : '';
  const rolling = angle
    ? `The path was made to roll, so that the sensor ${rolls} neither slides nor lifts.`
    : `The file's orientations do not face along the path, so its positions became those of the sensor ${rolls}, heading along them.`;
  return [
    `Smoothed ${file} over ${figure(smoothing.position)} s in position and ${figure(smoothing.orientation)} s in orientation.`,
    ...(rolls === undefined ? [] : [rolling]),
    ...(level ? ['It was laid on a level floor, as a planar or 2d wheel assumes.'] : []),
    `It leaves the file by ${figure(distance.rms)} m RMS (at most ${figure(distance.max)} m)${turned}.`,
    `Its largest acceleration is ${figure(peakAcceleration)} m/s².`,
  ];
}

/** The poses of the first `seconds`, and some more, so that the end is as smooth as the middle. A later gap does no harm. */
function posesFor(poses: StampedPose[], seconds: number): StampedPose[] {
  const last = poses.findIndex(({ t }, i) => i >= FEWEST_POSES && t - poses[0].t >= Math.max(seconds, 1));
  if (last < 0) return poses;
  const end = poses.findIndex(({ t }, i) => i > last && (t - poses[last].t > MARGIN || t - poses[i - 1].t > 1));
  return end < 0 ? poses : poses.slice(0, end);
}

function recordedCourse(file: string, rig: Rig, scenario: Scenario & { rest: number }): Course {
  const { duration, pace = 1, smoothing, rest } = scenario;
  const all = readTum(file);
  const start = all.at(0)?.t ?? 0;
  const poses = posesFor(all, (duration ?? Infinity) * pace);
  const trajectory = within(file, () => recordedTrajectory(poses, { rig, smoothing }));
  const longest = retime(trajectory, scenario).duration;
  if (duration !== undefined && duration > longest) {
    const problem = `is ${duration} s, but ${file} lasts ${Math.floor(longest * 100) / 100} s`;
    throw flagError('--duration', problem, 'Give less, or leave it out to use the whole file.');
  }
  const notes = fitLines(file, trajectory.fit);
  return { trajectory, rest, duration: duration ?? longest, startTime: scenario.startTime ?? start, notes };
}

/** Metres above the floor. */
const LOWEST_SCANNER = 0.2;

/** On the floor, where a grid puts a robot that finds itself, unless that would leave a scanner too low. */
function routeHeight(rig: Rig): number {
  const rolling = rollingSensors(rig).at(0)?.[1];
  const T_route_imu = rolling ? invert(fromRows(rolling.T_imu_sensor)) : IDENTITY_TRANSFORM;
  const scanners = [...sensorsOfType(rig, 'laser'), ...sensorsOfType(rig, 'lidar')];
  const heights = scanners.map(([, { T_imu_sensor }]) => compose(T_route_imu, fromRows(T_imu_sensor)).p[2]);
  return Math.max(LOWEST_SCANNER - Math.min(...heights), 0);
}

function warehouseCourse(rig: Rig, scenario: Scenario): Pick<Course, 'trajectory' | 'notes' | 'world' | 'map'> {
  const { route, routeOptions, mapKind } = scenario;
  const stray = (['trajectory', 'smoothing', 'world'] as const).find((key) => scenario[key] !== undefined);
  if (stray) throw flagError(stray, 'does not go with a warehouse and its route', 'Leave out one or the other.');
  const site = warehouse({ ...(route === 'room' && { unmappedRooms: 1 }), ...scenario.warehouse });
  const trajectory = site.route(route, { height: routeHeight(rig), ...routeOptions });
  const map = siteMap(site, rig, mapKind);
  const { size, aisles } = site.layout;
  const lap = figure(retime(trajectory, { pace: scenario.pace }).lap ?? 0);
  const notes = [
    `The warehouse is ${size.map((side) => figure(side)).join(' by ')} m, with ${counted(aisles, 'aisle')}. A lap takes ${lap} s.`,
    `Its map is the ${map.file.type} ${map.name}.`,
  ];
  return { trajectory, notes, world: site.world, map };
}

export function planCourse(rig: Rig, scenario: Scenario): Course {
  const { trajectory, duration = DURATION, startTime = 0, rest = scenario.coldStart ? COLD_REST : 0 } = scenario;
  if ((scenario.warehouse ?? scenario.route ?? scenario.routeOptions ?? scenario.mapKind) !== undefined)
    return { duration, startTime, rest, ...warehouseCourse(rig, scenario) };
  const choices = `Give ${TRAJECTORY_NAMES.join(', ')} or the path of a TUM file.`;
  if (trajectory === undefined) throw flagError('--trajectory', 'is missing', `${choices} Or give --route.`);
  if (isBuiltIn(trajectory)) {
    if (scenario.smoothing !== undefined) throw flagError('--smoothing', 'is for TUM files', 'Leave it out.');
    return { trajectory, duration, startTime, rest, notes: [] };
  }
  if (!fs.existsSync(trajectory))
    throw flagError('--trajectory', `is ${quote(trajectory)}, which is neither built in nor a file`, choices);
  return recordedCourse(trajectory, rig, { ...scenario, rest });
}
