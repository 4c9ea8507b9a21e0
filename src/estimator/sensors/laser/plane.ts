// The plane that a laser's local map lies in. Walls are upright, so a laser that is anywhere near level has a level map,
// into which its points drop. A steeper one has a map in its own plane, which holds only while the laser stays in it.
import { IDENTITY } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import type { Constraint } from '../../../scans/constraints.js';
import type { SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { createMapFrame, type MapFrame } from '../scanners/map-frame.js';

/** The cosine of a laser's tilt above which it gets a level map, and above which it keeps one. */
const LEVEL = { gets: 0.6, keeps: 0.5 };
/** Metres and radians by which a steep laser may leave its map's plane. */
const THICKNESS = { position: 0.15, rotation: 0.05 };
/** What a steep laser sees lies about this many metres away. */
const USUAL_RANGE = 3;

export const createPlane = (updater: Updater, sensor: SensorPose): MapFrame =>
  Math.abs(sensor.R[8]) > LEVEL.gets
    ? createMapFrame(updater, sensor, { R: IDENTITY, isLevel: true })
    : createMapFrame(updater, sensor, { R: sensor.R });

const tiltOf = ({ R }: Transform): number => Math.hypot(R[2], R[5]);

export const hasLeftPlane = ({ isLevel }: MapFrame, T_map_scan: Transform): boolean =>
  isLevel
    ? Math.abs(T_map_scan.R[8]) < LEVEL.keeps
    : Math.abs(T_map_scan.p[2]) > THICKNESS.position || tiltOf(T_map_scan) > THICKNESS.rotation;

/**
 * Off its map's plane, a steep laser sees another section through the world, in which each surface may have moved by as
 * much as the laser has. Scans in a row share that error, so it counts this many times.
 */
const PERSISTENCE = 10;

export function allowForSection(constraints: Constraint[], { isLevel }: MapFrame, T_map_scan: Transform): Constraint[] {
  if (isLevel) return constraints;
  const square = PERSISTENCE * (T_map_scan.p[2] ** 2 + (USUAL_RANGE * tiltOf(T_map_scan)) ** 2);
  return constraints.map(({ row, value, variance }) => ({
    row,
    value,
    variance: variance + square * ((row[2] / USUAL_RANGE) ** 2 + row[3] ** 2 + row[4] ** 2),
  }));
}
