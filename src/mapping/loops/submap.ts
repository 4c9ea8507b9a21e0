// A drive in stretches, each of which is a small stored map for the scans of other stretches to be registered in.
import { CELL, type MapContent } from '../../maps/content.js';
import { buildMap, type StoredMap } from '../../maps/stored-map.js';
import { pointsWithin, transformPoints } from '../../math/points.js';
import type { Transform } from '../../math/se3.js';
import { distance, sub, type Vec3 } from '../../math/vec3.js';
import type { Keyframe } from '../odometry/drive-log.js';

/** Indices of keyframes. */
export interface Stretch {
  own: number[];
  /** Its own, and some on either side. */
  mapped: number[];
}

/** In metres: a stretch's length, the range of its points, and how far from its path a scan still overlaps it well. */
export const SCALES = {
  grid: { length: 8, range: 15, overlap: 3 },
  cloud: { length: 25, range: 50, overlap: 10 },
};
export type Kind = keyof typeof SCALES;

/** A stretch ends after this many keyframes too, as for a robot that turns on the spot. */
const MOST_KEYFRAMES = 60;
/** The share of a stretch's keyframes that is added from each neighbour. */
const MARGIN = 0.25;
const RESOLUTION = 0.04;
/** A submap's own error in metres. */
const SIGMA = 0.03;

/** @param usable the keyframes whose scans may close loops */
export function stretchesOf(keyframes: Keyframe[], usable: number[], kind: Kind): Stretch[] {
  const groups: number[][] = [];
  for (const index of usable) {
    const [group, { part, metres }] = [groups.at(-1) ?? [], keyframes[index]];
    const first = keyframes.at(group.at(0) ?? Infinity);
    if (first?.part === part && metres - first.metres < SCALES[kind].length && group.length < MOST_KEYFRAMES)
      group.push(index);
    else groups.push([index]);
  }
  return groups.map((own, k) => {
    const margin = Math.ceil(MARGIN * own.length);
    const around = [...(groups[k - 1] ?? []).slice(-margin), ...own, ...(groups[k + 1] ?? []).slice(0, margin)];
    return { own, mapped: around.filter((index) => keyframes[index].part === keyframes[own[0]].part) };
  });
}

/** The stretch's own keyframe that is nearest to a place, and its distance. */
export function nearestOf({ own }: Stretch, poses: Transform[], place: Vec3): { index: number; metres: number } {
  const index = own.reduce((best, each) =>
    distance(poses[each].p, place) < distance(poses[best].p, place) ? each : best,
  );
  return { index, metres: distance(poses[index].p, place) };
}

function gridOf(points: Float32Array, [x, y]: Vec3): MapContent {
  const [least, most] = [
    [0, 0],
    [0, 0],
  ];
  for (let at = 0; at < points.length; at += 3) {
    for (const axis of [0, 1]) {
      least[axis] = Math.min(least[axis], points[at + axis]);
      most[axis] = Math.max(most[axis], points[at + axis]);
    }
  }
  const [width, height] = [0, 1].map((axis) => Math.floor((most[axis] - least[axis]) / RESOLUTION) + 1);
  const cells = new Uint8Array(width * height);
  for (let at = 0; at < points.length; at += 3)
    cells[
      Math.floor((points[at + 1] - least[1]) / RESOLUTION) * width + Math.floor((points[at] - least[0]) / RESOLUTION)
    ] = CELL.occupied;
  return { kind: 'grid', width, height, resolution: RESOLUTION, origin: [x + least[0], y + least[1], 0], cells };
}

export function submapOf({ mapped }: Stretch, keyframes: Keyframe[], poses: Transform[], kind: Kind): StoredMap {
  const offset = poses[mapped[0]].p;
  const placed = new Float32Array(3 + mapped.reduce((sum, index) => sum + keyframes[index].points.length, 0));
  // The first point stays at the offset, so that a submap is never empty.
  let length = 3;
  for (const index of mapped) {
    const [{ points }, { R, p }] = [keyframes[index], poses[index]];
    const near = transformPoints({ R, p: sub(p, offset) }, pointsWithin(points, SCALES[kind].range));
    placed.set(near, length);
    length += near.length;
  }
  const points = placed.subarray(0, length);
  return buildMap(kind === 'grid' ? gridOf(points, offset) : { kind, offset, points }, { hash: '', sigma: SIGMA });
}
