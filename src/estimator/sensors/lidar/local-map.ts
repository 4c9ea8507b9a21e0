import { type Transform, transformPoint } from '../../../math/se3.js';
import { distance, type Vec3, vec3 } from '../../../math/vec3.js';
import { addPoint, fitPlane, isDueForFit } from './plane.js';
import {
  addVoxel,
  cellOf,
  createVoxels,
  findVoxel,
  keyOf,
  MOST_VOXELS,
  SHAPE,
  sift,
  VOXEL,
  VOXEL_SIZES,
  voxelAt,
  type Voxels,
} from './voxels.js';

export interface LocalMap {
  readonly voxels: Voxels;
  /** A ring of the points that went into the voxels, for people to look at. */
  samples: Float32Array;
  sampleCount: number;
  prunedAt: number;
}

/** What matching found for a point; otherwise the record of a plane that can still learn from it. */
export const UNMATCHED = -1;
export const KNOWN = -2;

const MOST_SAMPLES = 65_536;
/** A voxel with this many points keeps its shape, so that a passer-by cannot spoil a wall. */
const SETTLED_COUNT = 40;
const DENSE_COUNT = 4;
/** Seconds that a plane lives unseen, and that any other voxel lives at all. */
const LIFE = { plane: 30, other: 8 };
const SECONDS_BETWEEN_PRUNINGS = 1;
/** A full map is pruned to this share. */
const PRUNED_SHARE = 0.8;

export const createLocalMap = (t: number): LocalMap => ({
  voxels: createVoxels(),
  samples: new Float32Array(3 * 1024),
  sampleCount: 0,
  prunedAt: t,
});

function addSample(map: LocalMap, x: number, y: number, z: number): void {
  const at = 3 * (map.sampleCount++ % MOST_SAMPLES);
  if (at === map.samples.length) {
    const longer = new Float32Array(2 * at);
    longer.set(map.samples);
    map.samples = longer;
  }
  map.samples[at] = x;
  map.samples[at + 1] = y;
  map.samples[at + 2] = z;
}

export interface Insertion {
  points: Float32Array;
  T_map_scan: Transform;
  /** For each point: UNMATCHED, KNOWN or a record. All are unmatched without it. */
  matched?: Int32Array;
  variance: number;
  t: number;
}

/** Returns the variance across each flat surface that it has refitted. */
export function insertScan(map: LocalMap, { points, T_map_scan: { R, p }, matched, variance, t }: Insertion): number[] {
  const { voxels } = map;
  const grown: number[] = [];
  const add = (at: number, x: number, y: number, z: number): void => {
    addPoint(voxels.records, at, x, y, z);
    if (isDueForFit(voxels.records, at)) grown.push(at);
  };
  for (let i = 0; i < points.length; i += 3) {
    const match = matched ? matched[i / 3] : UNMATCHED;
    if (match === KNOWN) continue;
    const x = R[0] * points[i] + R[1] * points[i + 1] + R[2] * points[i + 2] + p[0];
    const y = R[3] * points[i] + R[4] * points[i + 1] + R[5] * points[i + 2] + p[1];
    const z = R[6] * points[i] + R[7] * points[i + 1] + R[8] * points[i + 2] + p[2];
    let isNew = match !== UNMATCHED;
    if (isNew) add(match, x, y, z);
    for (let level = 0; match === UNMATCHED && level < VOXEL_SIZES.length; level++) {
      const key = keyOf(level, cellOf(x), cellOf(y), cellOf(z));
      let at = findVoxel(voxels, key);
      if (at < 0) at = addVoxel(voxels, key, t);
      if (
        at < 0 ||
        (voxels.records[at + VOXEL.count] >= SETTLED_COUNT && voxels.records[at + VOXEL.shape] !== SHAPE.unknown)
      )
        continue;
      add(at, x, y, z);
      isNew = true;
      // Where points are sparse, the finest voxels would each hold one, and fill the map.
      if (level === VOXEL_SIZES.length - 2 && voxels.records[at + VOXEL.count] < DENSE_COUNT) break;
    }
    if (isNew) addSample(map, x, y, z);
  }
  const thicknesses: number[] = [];
  for (const at of grown) {
    const thickness = isDueForFit(voxels.records, at) ? fitPlane(voxels.records, at, variance) : undefined;
    if (thickness !== undefined) thicknesses.push(thickness);
  }
  return thicknesses;
}

/** Keeps the map within its bounds in time, distance and memory. */
export function pruneMap(map: LocalMap, t: number, sensor: Vec3, reach: number): void {
  const { voxels } = map;
  const { records, count } = voxels;
  const isFull = count >= MOST_VOXELS;
  if (t - map.prunedAt < SECONDS_BETWEEN_PRUNINGS && !isFull) return;
  map.prunedAt = t;
  const expiry = (at: number): number =>
    records[at + VOXEL.shape] === SHAPE.plane
      ? records[at + VOXEL.usedAt] + LIFE.plane
      : records[at + VOXEL.bornAt] + LIFE.other;
  const expiries = isFull ? Float64Array.from({ length: count }, (_, k) => expiry(k * VOXEL.size)).sort() : undefined;
  const until = Math.max(t, expiries?.[Math.floor((1 - PRUNED_SHARE) * count)] ?? t);
  sift(voxels, (at) => expiry(at) > until && distance(vec3(records, at + VOXEL.origin), sensor) < reach);
}

/** x, y, z of the samples whose voxels are still in the map. */
export function mapPoints({ samples, sampleCount, voxels }: LocalMap, T_world_map: Transform): number[] {
  const points: number[] = [];
  for (let k = 0; k < Math.min(sampleCount, MOST_SAMPLES); k++) {
    const point = vec3(samples, 3 * k);
    if (VOXEL_SIZES.some((_, level) => voxelAt(voxels, level, ...point) >= 0))
      points.push(...transformPoint(T_world_map, point));
  }
  return points;
}
