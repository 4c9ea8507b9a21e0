// The points of a scan that are compared with a stored map. They are measured from the sensor, in axes whose z is up.
import type { Mat3 } from '../math/mat3.js';
import { pickPoints, samplePoints, transformPoints } from '../math/points.js';
import { ZERO } from '../math/vec3.js';

export interface LevelScan {
  /** What fixes the pose: all surfaces, evenly. */
  points: Float32Array;
  /** What tells one place from another. A floor and a ceiling fit everywhere, so they are left out. */
  landmarks: Float32Array;
}

/** The least spacing in metres, and the most points. */
const POINTS = { planar: { spacing: 0.1, most: 300 }, spatial: { spacing: 0.4, most: 1000 } };
const LANDMARKS = { planar: { spacing: 0.25, most: 100 }, spatial: { spacing: 0.75, most: 200 } };
/** The cosine of the tilt within which a laser counts as level. */
export const LEVEL = 0.99;
/** Of any other scan, a grid is compared with the points within these metres below and above the sensor. */
export const SLICE = { below: 0.15, above: 0.6 };
export const isInSlice = (height: number): boolean => height > -SLICE.below && height < SLICE.above;
/** A point stands upright if others lie this many metres below and above it, in a column of this width. */
const COLUMN = { clearance: 0.25, width: 1.5 };

/** Small integers keep a Set or a Map fast. Cells that share a key are 1,024 cells apart. */
const keyOf = (x: number, y: number, z: number): number =>
  (Math.floor(x) & 1023) | ((Math.floor(y) & 1023) << 10) | ((Math.floor(z) & 1023) << 20);

/** One point for each cube of `spacing` metres, and of those an even share. */
export function spreadPoints(points: Float32Array, { spacing, most }: { spacing: number; most: number }): Float32Array {
  const taken = new Set<number>();
  const spread = pickPoints(points, (at) => {
    // The half keeps a level scan within one layer of cubes.
    const key = keyOf(points[at] / spacing, points[at + 1] / spacing, points[at + 2] / spacing + 0.5);
    return !taken.has(key) && taken.add(key).size > 0;
  });
  return samplePoints(spread, most);
}

function uprightPoints(points: Float32Array): Float32Array {
  const columns = new Map<number, { least: number; most: number }>();
  const spans = Array.from({ length: points.length / 3 }, (_, k) => {
    const z = points[3 * k + 2];
    const key = keyOf(points[3 * k] / COLUMN.width, points[3 * k + 1] / COLUMN.width, 0);
    const span = columns.get(key) ?? { least: z, most: z };
    span.least = Math.min(span.least, z);
    span.most = Math.max(span.most, z);
    columns.set(key, span);
    return span;
  });
  return pickPoints(points, (at) => {
    const { least, most } = spans[at / 3];
    return points[at + 2] > least + COLUMN.clearance && points[at + 2] < most - COLUMN.clearance;
  });
}

/** @param isPlanar the scan is a laser's, whose points lie in one plane */
export function levelScan(
  scan: Float32Array,
  R_world_sensor: Mat3,
  isPlanar: boolean,
  kind: 'grid' | 'cloud',
): LevelScan {
  const all = transformPoints({ R: R_world_sensor, p: ZERO }, scan);
  if (kind === 'cloud' && !isPlanar)
    return {
      points: spreadPoints(all, POINTS.spatial),
      landmarks: spreadPoints(uprightPoints(all), LANDMARKS.spatial),
    };
  const isLevel = isPlanar && Math.abs(R_world_sensor[8]) > LEVEL;
  const slice = isLevel || kind === 'cloud' ? all : pickPoints(all, (at) => isInSlice(all[at + 2]));
  const points = spreadPoints(slice, POINTS.planar);
  return { points, landmarks: spreadPoints(points, LANDMARKS.planar) };
}
