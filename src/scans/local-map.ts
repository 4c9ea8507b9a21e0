import { selectInPlace } from '../math/select.js';
import { type Transform, transformPoint } from '../math/se3.js';
import { exp } from '../math/so3.js';
import { type Vec3, vec3 } from '../math/vec3.js';
import { addPoint, fitPlane, isDueForFit } from './plane.js';
import {
  addVoxel,
  cellOf,
  createVoxels,
  filterVoxels,
  findVoxel,
  keyOf,
  MOST_VOXELS,
  SHAPE,
  VOXEL,
  VOXEL_SIZES,
  voxelAt,
  type Voxels,
} from './voxels.js';

export interface LocalMap {
  readonly voxels: Voxels;
  /** A ring buffer of the points that went into the voxels, for display. */
  samples: Float32Array;
  sampleCount: number;
  prunedAt: number;
}

/** In place of a plane's record, for a point that found none. */
export const UNMATCHED = -1;

/**
 * A map's axes are tilted, or floors and walls would lie along the voxels' faces, which would cut their noise in two.
 */
export const R_SCAN_MAP = exp([0.45, -0.35, 0.6]);

const { count: COUNT, shape: VOXEL_SHAPE, origin: ORIGIN } = VOXEL;
const LEVELS = VOXEL_SIZES.length;

const MOST_SAMPLES = 65_536;
/** A voxel with this many points keeps its shape, so that a passer-by cannot spoil a wall. */
const SETTLED_COUNT = 40;
const DENSE_COUNT = 4;
/** Seconds for which a plane is kept after its last match, and any other voxel after its creation. */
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

function addSample(map: LocalMap, point: Float64Array): void {
  const at = 3 * (map.sampleCount++ % MOST_SAMPLES);
  if (at === map.samples.length) {
    const longer = new Float32Array(2 * at);
    longer.set(map.samples);
    map.samples = longer;
  }
  map.samples[at] = point[0];
  map.samples[at + 1] = point[1];
  map.samples[at + 2] = point[2];
}

export interface Insertion {
  points: Float32Array;
  T_map_scan: Transform;
  /** The points to add, as pairs of an index and a plane's record or UNMATCHED. Without it, all are added as unmatched. */
  novel?: Int32Array;
  variance: number;
  t: number;
}

/**
 * Adds a point that found no plane to its voxel of each size. False if none of them wanted it.
 * @param grown collects the voxels that are due for a fit
 */
function addToVoxels(voxels: Voxels, point: Float64Array, t: number, grown: number[]): boolean {
  const cellX = cellOf(point[0]);
  const cellY = cellOf(point[1]);
  const cellZ = cellOf(point[2]);
  let isAdded = false;
  for (let level = 0; level < LEVELS; level++) {
    const key = keyOf(level, cellX, cellY, cellZ);
    let at = findVoxel(voxels, key);
    if (at < 0) at = addVoxel(voxels, key, t);
    const { records } = voxels;
    if (at < 0 || (records[at + COUNT] >= SETTLED_COUNT && records[at + VOXEL_SHAPE] !== SHAPE.unknown)) continue;
    if (addPoint(records, at, point)) grown.push(at);
    isAdded = true;
    // Where points are sparse, the finest voxels would each hold one, and fill the map.
    if (level === LEVELS - 2 && records[at + COUNT] < DENSE_COUNT) break;
  }
  return isAdded;
}

/** R and p of a scan's pose, and a point in the map. A call would box the point's numbers if it took them one by one. */
const [pose, placed] = [new Float64Array(12), new Float64Array(3)];

/** Adds a scan's points to the map. Returns the variance across each flat surface that was fitted again. */
export function insertScan(map: LocalMap, { points, T_map_scan: { R, p }, novel, variance, t }: Insertion): number[] {
  const { voxels } = map;
  pose.set(R);
  pose.set(p, 9);
  const grown: number[] = [];
  const count = novel ? novel.length / 2 : points.length / 3;
  for (let k = 0; k < count; k++) {
    const i = 3 * (novel ? novel[2 * k] : k);
    const plane = novel ? novel[2 * k + 1] : UNMATCHED;
    const x = points[i];
    const y = points[i + 1];
    const z = points[i + 2];
    placed[0] = pose[0] * x + pose[1] * y + pose[2] * z + pose[9];
    placed[1] = pose[3] * x + pose[4] * y + pose[5] * z + pose[10];
    placed[2] = pose[6] * x + pose[7] * y + pose[8] * z + pose[11];
    if (plane !== UNMATCHED && addPoint(voxels.records, plane, placed)) grown.push(plane);
    if (plane !== UNMATCHED || addToVoxels(voxels, placed, t, grown)) addSample(map, placed);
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
    records[at + VOXEL_SHAPE] === SHAPE.plane
      ? records[at + VOXEL.usedAt] + LIFE.plane
      : records[at + VOXEL.bornAt] + LIFE.other;
  const expiries = isFull ? new Float64Array(count).map((_, k) => expiry(k * VOXEL.size)) : undefined;
  const until = expiries ? Math.max(t, selectInPlace(expiries, Math.floor((1 - PRUNED_SHARE) * count))) : t;
  filterVoxels(voxels, (at) => {
    const x = records[at + ORIGIN] - sensor[0];
    const y = records[at + ORIGIN + 1] - sensor[1];
    const z = records[at + ORIGIN + 2] - sensor[2];
    return expiry(at) > until && x * x + y * y + z * z < reach * reach;
  });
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
