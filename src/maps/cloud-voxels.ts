// A point cloud as a hash of voxels, each with one surfel.
import { eigen3 } from '../math/eigen3.js';
import { add, addScaled, scale, sub, type Vec3, vec3 } from '../math/vec3.js';
import { LIMITS, overLimit } from '../protocol/limits.js';
import type { CloudContent } from './content.js';
import { NONE, type PlaneFit, sharedArray, SURFEL, writeSurfel } from './surfels.js';

export interface CloudVoxels {
  kind: 'cloud';
  /** The least corner in the map. All else is measured from there. */
  corner: Vec3;
  size: Vec3;
  /** Open addressing, in threes: i + 65,536 j, then k, then the voxel's number + 1, which is 0 in a free slot. */
  slots: Int32Array;
  surfels: Float32Array;
}

/** Metres along a voxel's side. */
export const VOXEL_SIZE = 0.5;
/** A voxel's column has 16 bits for each axis, so a cloud may span this many metres. */
export const WIDEST_CLOUD = 30_000;
/** These metres keep every neighbour's index positive. They are no whole number of voxels, or floors would lie on their faces. */
export const MARGIN = 0.77;

/** A voxel's own points give its plane if they are this many, and lie flat. Otherwise its neighbours' points join them. */
const FEWEST_ALONE = 10;
const FLAT = 0.1;
/** The variance in m² below which no surface is taken to be smooth. */
const LEAST_SCATTER = 1e-4;
/** The count, three sums and six products, from the voxel's least corner. */
const MOMENTS = 10;
const PER_METRE = 1 / VOXEL_SIZE;
const TOO_MANY_VOXELS = {
  code: 'bad_map',
  path: 'the cloud',
  found: `fills too many voxels of ${VOXEL_SIZE} m`,
  fix: 'Check that it is in metres, crop it, or split the site into several maps.',
} as const;

/** The slot that holds the voxel, or else the free one where it belongs. */
function slotOf(slots: Int32Array, i: number, j: number, k: number): number {
  const column = i | (j << 16);
  const mask = slots.length / 3 - 1;
  const mixed = Math.imul(column ^ Math.imul(k, 0x85ebca77), 0x9e3779b1);
  let slot = (mixed ^ (mixed >>> 15)) & mask;
  while (slots[3 * slot + 2] !== 0 && (slots[3 * slot] !== column || slots[3 * slot + 1] !== k))
    slot = (slot + 1) & mask;
  return 3 * slot;
}

const numberOf = (slots: Int32Array, i: number, j: number, k: number): number => slots[slotOf(slots, i, j, k) + 2] - 1;

function forEachVoxel(slots: Int32Array, visit: (i: number, j: number, k: number, voxel: number) => void): void {
  for (let at = 0; at < slots.length; at += 3)
    if (slots[at + 2] !== 0) visit(slots[at] & 0xffff, slots[at] >>> 16, slots[at + 1], slots[at + 2] - 1);
}

function link(slots: Int32Array, i: number, j: number, k: number, voxel: number): void {
  const at = slotOf(slots, i, j, k);
  slots[at] = i | (j << 16);
  slots[at + 1] = k;
  slots[at + 2] = voxel + 1;
}

function boundsOf(points: Float32Array): { least: Vec3; most: Vec3 } {
  const [least, most] = [points.slice(0, 3), points.slice(0, 3)];
  for (let at = 0; at < points.length; at++) {
    least[at % 3] = Math.min(least[at % 3], points[at]);
    most[at % 3] = Math.max(most[at % 3], points[at]);
  }
  return { least: vec3(least), most: vec3(most) };
}

/** Sums each voxel's moments. The table and the moments double as the voxels come, since points may far outnumber them. */
function sumMoments(points: Float32Array, from: Vec3): { slots: Int32Array; moments: Float64Array; count: number } {
  let [slots, moments, count] = [new Int32Array(3 * 1024), new Float64Array(MOMENTS * 512), 0];
  for (let at = 0; at < points.length; at += 3) {
    const i = Math.floor((points[at] - from[0]) * PER_METRE);
    const j = Math.floor((points[at + 1] - from[1]) * PER_METRE);
    const k = Math.floor((points[at + 2] - from[2]) * PER_METRE);
    let voxel = numberOf(slots, i, j, k);
    if (voxel === NONE) {
      if (count === LIMITS.mapVoxels) throw overLimit('mapVoxels', TOO_MANY_VOXELS);
      if (MOMENTS * count === moments.length) {
        const [longer, more] = [new Int32Array(2 * slots.length), new Float64Array(2 * moments.length)];
        forEachVoxel(slots, (...entry) => link(longer, ...entry));
        more.set(moments);
        [slots, moments] = [longer, more];
      }
      link(slots, i, j, k, (voxel = count++));
    }
    const x = points[at] - from[0] - i * VOXEL_SIZE;
    const y = points[at + 1] - from[1] - j * VOXEL_SIZE;
    const z = points[at + 2] - from[2] - k * VOXEL_SIZE;
    addMoments(moments, MOMENTS * voxel, ONE_POINT, 0, x, y, z);
  }
  return { slots, moments, count };
}

const ONE_POINT = Float64Array.of(1, 0, 0, 0, 0, 0, 0, 0, 0, 0);

/** Adds the moments of points that are shifted by x, y, z. */
function addMoments(
  to: Float64Array,
  at: number,
  from: Float64Array,
  first: number,
  x: number,
  y: number,
  z: number,
): void {
  const n = from[first];
  const sx = from[first + 1];
  const sy = from[first + 2];
  const sz = from[first + 3];
  to[at] += n;
  to[at + 1] += sx + n * x;
  to[at + 2] += sy + n * y;
  to[at + 3] += sz + n * z;
  to[at + 4] += from[first + 4] + 2 * sx * x + n * x * x;
  to[at + 5] += from[first + 5] + sx * y + sy * x + n * x * y;
  to[at + 6] += from[first + 6] + sx * z + sz * x + n * x * z;
  to[at + 7] += from[first + 7] + 2 * sy * y + n * y * y;
  to[at + 8] += from[first + 8] + sy * z + sz * y + n * y * z;
  to[at + 9] += from[first + 9] + 2 * sz * z + n * z * z;
}

const around = new Float64Array(MOMENTS);

/** The moments of a voxel and its 26 neighbours. */
function sumAround(slots: Int32Array, moments: Float64Array, i: number, j: number, k: number): Float64Array {
  around.fill(0);
  for (let x = -1; x <= 1; x++) {
    for (let y = -1; y <= 1; y++) {
      for (let z = -1; z <= 1; z++) {
        const other = numberOf(slots, i + x, j + y, k + z);
        if (other !== NONE)
          addMoments(around, 0, moments, MOMENTS * other, x * VOXEL_SIZE, y * VOXEL_SIZE, z * VOXEL_SIZE);
      }
    }
  }
  return around;
}

function fitPlane(moments: Float64Array, at: number): PlaneFit {
  const count = moments[at];
  const x = moments[at + 1] / count;
  const y = moments[at + 2] / count;
  const z = moments[at + 3] / count;
  const { values, vectors } = eigen3(
    moments[at + 4] / count - x * x,
    moments[at + 5] / count - x * y,
    moments[at + 6] / count - x * z,
    moments[at + 7] / count - y * y,
    moments[at + 8] / count - y * z,
    moments[at + 9] / count - z * z,
  );
  // Points along a line, or too few for a plane, fix no normal, and count as thick as their voxel.
  const isPlane = count > 4 && values[1] > 4 * LEAST_SCATTER && Number.isFinite(vectors[0][0]);
  return {
    centre: [x, y, z],
    normal: count > 2 && Number.isFinite(vectors[0][0]) ? vectors[0] : [0, 0, 1],
    scatter: isPlane ? Math.max((values[0] * count) / (count - 3), LEAST_SCATTER) : VOXEL_SIZE ** 2,
    spread: Math.max(values[1], LEAST_SCATTER),
    count,
  };
}

export function buildCloudVoxels({ points, offset }: CloudContent): CloudVoxels {
  const { least, most } = boundsOf(points);
  const margin: Vec3 = [MARGIN, MARGIN, MARGIN];
  const from = sub(least, margin);
  const { slots, moments, count } = sumMoments(points, from);
  const surfels = sharedArray(Float32Array, SURFEL.size * count);
  forEachVoxel(slots, (i, j, k, voxel) => {
    const at = MOMENTS * voxel;
    const own = moments[at] >= FEWEST_ALONE ? fitPlane(moments, at) : undefined;
    const plane = own && own.scatter < FLAT * own.spread ? own : fitPlane(sumAround(slots, moments, i, j, k), 0);
    plane.centre = addScaled(scale([i, j, k], VOXEL_SIZE), vec3(moments, at + 1), 1 / moments[at]);
    writeSurfel(surfels, SURFEL.size * voxel, plane);
  });
  const shared = sharedArray(Int32Array, slots.length);
  shared.set(slots);
  return { kind: 'cloud', corner: add(from, offset), size: sub(add(most, margin), from), slots: shared, surfels };
}

function isInside({ size }: CloudVoxels, point: Float64Array): boolean {
  const least = VOXEL_SIZE / 2;
  return (
    point[0] >= least &&
    point[0] < size[0] &&
    point[1] >= least &&
    point[1] < size[1] &&
    point[2] >= least &&
    point[2] < size[2]
  );
}

/** The start of the record of the surfel in the point's own voxel, or NONE. */
export function surfelAround(cloud: CloudVoxels, point: Float64Array): number {
  if (!isInside(cloud, point)) return NONE;
  const voxel = numberOf(
    cloud.slots,
    (point[0] * PER_METRE) | 0,
    (point[1] * PER_METRE) | 0,
    (point[2] * PER_METRE) | 0,
  );
  return voxel === NONE ? NONE : SURFEL.size * voxel;
}

/** As `surfelAround`, or else the nearest surfel of the eight voxels around the point. */
export function nearestInCloud(cloud: CloudVoxels, point: Float64Array): number {
  const own = surfelAround(cloud, point);
  if (own !== NONE || !isInside(cloud, point)) return own;
  const { slots, surfels } = cloud;
  const i = (point[0] * PER_METRE - 0.5) | 0;
  const j = (point[1] * PER_METRE - 0.5) | 0;
  const k = (point[2] * PER_METRE - 0.5) | 0;
  let nearest = NONE;
  let least = Infinity;
  for (let n = 0; n < 8; n++) {
    const voxel = numberOf(slots, i + (n & 1), j + ((n >> 1) & 1), k + (n >> 2));
    if (voxel === NONE) continue;
    const at = SURFEL.size * voxel;
    const square =
      (surfels[at] - point[0]) ** 2 + (surfels[at + 1] - point[1]) ** 2 + (surfels[at + 2] - point[2]) ** 2;
    if (square >= least) continue;
    least = square;
    nearest = at;
  }
  return nearest;
}
