// A scan's returns in the world.
import { LEVEL, SLICE } from '../../maps/sample.js';
import { eigen3 } from '../../math/eigen3.js';
import { transformPoint } from '../../math/se3.js';
import type { Vec3 } from '../../math/vec3.js';
import type { PlacedScan } from '../survey.js';

export interface Returns {
  origin: Vec3;
  /** x, y, z of each. */
  points: Float64Array;
  /** 1 for each that has hit the floor or the ceiling, and so shows only that its beam was free. Only a laser's has it. */
  isFloor?: Uint8Array;
}

/**
 * A laser whose plane is steeper than `slope` may hit the floor or the ceiling. Such returns lie over `height` metres
 * below or above it, no others lie beyond them by more than `noise` and the angle `uneven` explain, and over `span` metres
 * they rise by less than the share `level` of what the plane does.
 */
const FLOOR = { slope: 0.005, height: 0.05, noise: 0.03, uneven: 0.01, span: 0.4, level: 0.3 };

function inWorld({ T_world_imu, origin, points: own }: PlacedScan): Returns {
  const { R, p } = T_world_imu;
  const points = new Float64Array(own.length);
  for (let at = 0; at < own.length; at += 3)
    for (let axis = 0; axis < 3; axis++)
      points[at + axis] =
        R[3 * axis] * own[at] + R[3 * axis + 1] * own[at + 1] + R[3 * axis + 2] * own[at + 2] + p[axis];
  return { origin: transformPoint(T_world_imu, origin), points };
}

/** The cosine of the angle between a laser's plane and the level. */
function levelnessOf({ origin, points }: Returns): number {
  let [xx, xy, xz, yy, yz, zz] = [0, 0, 0, 0, 0, 0];
  for (let at = 0; at < points.length; at += 3) {
    const x = points[at] - origin[0];
    const y = points[at + 1] - origin[1];
    const z = points[at + 2] - origin[2];
    xx += x * x;
    xy += x * y;
    xz += x * z;
    yy += y * y;
    yz += y * z;
    zz += z * z;
  }
  const cosine = Math.abs(eigen3(xx, xy, xz, yy, yz, zz).vectors[0][2]);
  return cosine < 1 ? cosine : 1;
}

/** The level distance between the points that start at `a` and `b`. */
export const gapBetween = (points: Float64Array, a: number, b: number): number =>
  Math.sqrt((points[a] - points[b]) ** 2 + (points[a + 1] - points[b + 1]) ** 2);

/** @param slope the sine of the plane's tilt */
function floorHits({ origin, points }: Returns, slope: number): Uint8Array {
  const isFloor = new Uint8Array(points.length / 3);
  if (slope < FLOOR.slope) return isFloor;
  const heightAt = (at: number): number => points[at + 2] - origin[2];
  const slackAt = (at: number): number => FLOOR.uneven * Math.hypot(points[at] - origin[0], points[at + 1] - origin[1]);
  const isLevelTowards = (at: number, step: number): boolean => {
    let other = at;
    while (other + step >= 0 && other + step < points.length && gapBetween(points, at, other) < FLOOR.span)
      other += step;
    return Math.abs(heightAt(other) - heightAt(at)) < FLOOR.level * slope * gapBetween(points, at, other);
  };
  let [lowest, highest] = [0, 0];
  for (let at = 0; at < points.length; at += 3) {
    lowest = Math.min(lowest, heightAt(at) + slackAt(at));
    highest = Math.max(highest, heightAt(at) - slackAt(at));
  }
  for (let at = 0; at < points.length; at += 3) {
    const height = heightAt(at);
    const beyond = height < 0 ? height - lowest : highest - height;
    if (Math.abs(height) < FLOOR.height || beyond > FLOOR.noise + slackAt(at)) continue;
    isFloor[at / 3] = Number(isLevelTowards(at, 3) || isLevelTowards(at, -3));
  }
  return isFloor;
}

/** A laser's returns drop to a height of 0, since its walls are taken as upright. */
function flattened(returns: Returns): Returns {
  const { origin, points } = returns;
  const levelness = levelnessOf(returns);
  const isFloor = floorHits(returns, Math.sqrt(1 - levelness ** 2));
  let count = 0;
  for (let at = 0; at < points.length; at += 3) {
    // A beam that rises steeply passes over what stands in the robot's way.
    if (levelness <= LEVEL && points[at + 2] - origin[2] > SLICE.above) continue;
    points[3 * count] = points[at];
    points[3 * count + 1] = points[at + 1];
    points[3 * count + 2] = 0;
    isFloor[count++] = isFloor[at / 3];
  }
  return { origin: [origin[0], origin[1], 0], points: points.subarray(0, 3 * count), isFloor };
}

/** The returns are computed anew for each pass over the scans, since keeping them would treble the survey's memory. */
export const returnsOf = (scan: PlacedScan): Returns => (scan.isPlanar ? flattened(inWorld(scan)) : inWorld(scan));
