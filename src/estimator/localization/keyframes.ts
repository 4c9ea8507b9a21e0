// The last metres of scans, from which a place is searched for and by which candidates are followed.
import type { Query } from '../../maps/place-search.js';
import { type LevelScan, spreadPoints } from '../../maps/sample.js';
import { wrapAngle } from '../../math/so3.js';
import { last } from '../../math/time.js';
import { distance, sub, type Vec3 } from '../../math/vec3.js';

/** A scan in the axes of the filter's world. */
export interface Keyframe extends LevelScan {
  sensor: string;
  isPlanar: boolean;
  /** The sensor's position and the IMU's yaw in that world. */
  position: Vec3;
  yaw: number;
  /** Metres travelled since the first keyframe. */
  metres: number;
}

const SPACING = { metres: 0.5, radians: 0.35 };
/** Odometry is good enough to join the scans of this many metres, or keyframes, into one query. */
const QUERY_SPAN = { metres: 6, keyframes: 16 };
/** The spacing of a query's points in cells of the search, and their number. The most misses follow from the landmarks'. */
const QUERY = { landmarks: { cells: 1.25, most: 100 }, points: { cells: 1, most: 80 } };
const QUERY_BEAMS = { spacing: 0.1, most: 64 };
const MOST_POINTS = 250;

export const hasMovedFrom = (before: Keyframe, { position, yaw }: Pick<Keyframe, 'position' | 'yaw'>): boolean =>
  distance(before.position, position) >= SPACING.metres || Math.abs(wrapAngle(yaw - before.yaw)) >= SPACING.radians;

export function keyframeAfter(before: Keyframe | undefined, scan: Omit<Keyframe, 'metres'>): Keyframe {
  const metres = before ? before.metres + distance(before.position, scan.position) : 0;
  return { ...scan, points: spreadPoints(scan.points, { spacing: 0.1, most: MOST_POINTS }), metres };
}

/** The keyframes that make a query. */
export const recentKeyframes = (keyframes: Keyframe[]): Keyframe[] =>
  keyframes.slice(-QUERY_SPAN.keyframes).filter(({ metres }) => metres >= last(keyframes).metres - QUERY_SPAN.metres);

/** @param cell the size of the search's cells, in metres */
export function queryOf(keyframes: Keyframe[], cell: number): Query {
  const newest = last(keyframes);
  const joined = (key: keyof typeof QUERY): Float32Array => {
    const points = keyframes.toReversed().flatMap((keyframe) => {
      const shift = sub(keyframe.position, newest.position);
      return Array.from(keyframe[key], (value, k) => value + shift[k % 3]);
    });
    return spreadPoints(Float32Array.from(points), { spacing: QUERY[key].cells * cell, most: QUERY[key].most });
  };
  const isPlanar = keyframes.every((keyframe) => keyframe.isPlanar);
  return {
    landmarks: joined('landmarks'),
    points: joined('points'),
    beams: spreadPoints(newest.landmarks, QUERY_BEAMS),
    isPlanar,
  };
}
