// Matches a scan's points to planes, one size of voxel after the other. The map is not in this memory, so for each size
// `listVoxels` names the voxels that it needs, the caller copies their planes in, and `matchPoints` tests the points.
import { covarianceOf, Patch, patchAt, ScanPose, varianceAlong } from './patch';

const GATE_SIGMAS: f64 = 3.5;
/** A point is added to a plane until the plane's own variance there is below this share of a point's variance. */
const KNOWN_LEVERAGE: f32 = 0.02;
/**
 * The cone of one beam looks like a plane through the sensor, so a plane seen at a smaller sine than this is not
 * trusted.
 */
const LEAST_INCIDENCE: f64 = 0.04;

/** A point's result: no plane, or a plane that is well known. Any other result is the record of a plane that can use it. */
const UNMATCHED = -1;
const KNOWN = -2;

/** Adding this rounds a float32 to a whole number, which then stands in its lowest bits. */
const ROUNDER: f32 = 12582912;

/** A point that has found no plane yet. */
@unmanaged
class Pending {
  /** From the sensor, in the map's axes. The fourth lane is zero. */
  position: v128;
  /** The indices of its finest voxel. */
  i: i32;
  j: i32;
  k: i32;
  /** Its index in the scan in the upper half, and in the lower half that of its voxel in the list. */
  tag: u32;
}

function pendingAt(pending: usize, index: i32): Pending {
  return changetype<Pending>(pending + ((<usize>index) << 5));
}

function word(base: usize, index: i32): usize {
  return base + ((<usize>index) << 2);
}

/** Turns the points into the map's axes, and finds their finest voxels. There may be 65,535 points. */
export function placePoints(pose: ScanPose, points: usize, count: i32, cellsPerMetre: f64, pending: usize): void {
  const byX = f32x4(<f32>pose.r00, <f32>pose.r10, <f32>pose.r20, 0);
  const byY = f32x4(<f32>pose.r01, <f32>pose.r11, <f32>pose.r21, 0);
  const byZ = f32x4(<f32>pose.r02, <f32>pose.r12, <f32>pose.r22, 0);
  const x = pose.x * cellsPerMetre;
  const y = pose.y * cellsPerMetre;
  const z = pose.z * cellsPerMetre;
  const withinCell = f32x4(<f32>(x - floor(x)), <f32>(y - floor(y)), <f32>(z - floor(z)), 0);
  const rounder = f32x4.splat(ROUNDER);
  const sensorCell = i32x4.sub(i32x4(<i32>floor(x), <i32>floor(y), <i32>floor(z), 0), rounder);
  const scale = f32x4.splat(<f32>cellsPerMetre);
  for (let n = 0; n < count; n++) {
    const point = word(points, 3 * n);
    const position = f32x4.add(
      f32x4.add(f32x4.mul(byX, v128.load32_splat(point)), f32x4.mul(byY, v128.load32_splat(point, 4))),
      f32x4.mul(byZ, v128.load32_splat(point, 8)),
    );
    const cell = f32x4.add(f32x4.floor(f32x4.add(f32x4.mul(position, scale), withinCell)), rounder);
    const placed = pendingAt(pending, n);
    placed.position = position;
    v128.store(changetype<usize>(placed), i32x4.add(cell, sensorCell), offsetof<Pending>('i'));
    placed.tag = n << 16;
  }
}

/**
 * Lists the voxels of one level that hold pending points, as pairs of a key and the first such point. Returns their
 * number. The keys are those of `keyOf` in scans/voxels.ts. `table` has room for four words a point.
 */
export function listVoxels(pending: usize, count: i32, level: i32, shift: i32, table: usize, voxels: usize): i32 {
  const bits = 32 - clz(2 * count - 1);
  const mask = (1 << bits) - 1;
  // A slot holds a voxel's place in the list, plus one.
  memory.fill(table, 0, (<usize>4) << bits);
  let listed = 0;
  for (let n = 0; n < count; n++) {
    const point = pendingAt(pending, n);
    const key =
      (level << 30) |
      (((point.i >> shift) & 1023) << 20) |
      (((point.j >> shift) & 1023) << 10) |
      ((point.k >> shift) & 1023);
    let slot = (key * <i32>0x9e3779b1) >>> (32 - bits);
    let end = load<i32>(word(table, slot));
    while (end != 0 && load<i32>(word(voxels, 2 * end - 2)) != key) {
      slot = (slot + 1) & mask;
      end = load<i32>(word(table, slot));
    }
    if (end == 0) {
      store<i32>(word(voxels, 2 * listed), key);
      store<i32>(word(voxels, 2 * listed), n, 4);
      end = ++listed;
      store<i32>(word(table, slot), end);
    }
    point.tag = (point.tag & 0xffff0000) | (end - 1);
  }
  return listed;
}

/** @param first the first point in the plane's voxel */
function openPatch(patch: Patch, pose: ScanPose, first: v128): void {
  const x = <f64>f32x4.extract_lane(first, 0);
  const y = <f64>f32x4.extract_lane(first, 1);
  const z = <f64>f32x4.extract_lane(first, 2);
  const height = patch.normalX * x + patch.normalY * y + patch.normalZ * z;
  const isEdgeOn = height * height < LEAST_INCIDENCE * LEAST_INCIDENCE * (x * x + y * y + z * z);
  patch.poseVariance = isEdgeOn
    ? NaN
    : varianceAlong(covarianceOf(pose), patch.normalX, patch.normalY, patch.normalZ, x, y, z);
  patch.centre = f32x4(<f32>(patch.centreX - pose.x), <f32>(patch.centreY - pose.y), <f32>(patch.centreZ - pose.z), -1);
  patch.byX = f32x4(<f32>patch.normalX, <f32>patch.narrowX, <f32>patch.wideX, 0);
  patch.byY = f32x4(<f32>patch.normalY, <f32>patch.narrowY, <f32>patch.wideY, 0);
  patch.byZ = f32x4(<f32>patch.normalZ, <f32>patch.narrowZ, <f32>patch.wideZ, 0);
  patch.offsets = f32x4.splat(0);
  patch.distances = 0;
  patch.squares = 0;
  patch.gate = <f32>(GATE_SIGMAS * GATE_SIGMAS * (max(patch.scatter, pose.variance) + patch.poseVariance));
  patch.gateByLeverage = <f32>(GATE_SIGMAS * GATE_SIGMAS * patch.scatter);
  patch.inverseCount = <f32>(1 / patch.fittedCount);
}

/** Adds a point to the patch if it passes the gate, and returns its leverage then; otherwise −1. */
function joinPatch(patch: Patch, position: v128): f32 {
  const offset = f32x4.sub(position, patch.centre);
  const local = f32x4.add(
    f32x4.add(
      f32x4.mul(patch.byX, f32x4.shuffle(offset, offset, 0, 0, 0, 0)),
      f32x4.mul(patch.byY, f32x4.shuffle(offset, offset, 1, 1, 1, 1)),
    ),
    f32x4.mul(patch.byZ, f32x4.shuffle(offset, offset, 2, 2, 2, 2)),
  );
  const squared = f32x4.mul(local, local);
  // The variance of the fitted plane's offset here, as a share of the points' scatter.
  const leverage = (<f32>1 + f32x4.extract_lane(squared, 1) + f32x4.extract_lane(squared, 2)) * patch.inverseCount;
  if (!(f32x4.extract_lane(squared, 0) <= patch.gate + patch.gateByLeverage * leverage)) return -1;
  const distance = <f64>f32x4.extract_lane(local, 0);
  patch.offsets = f32x4.add(patch.offsets, offset);
  patch.distances += distance;
  patch.squares += distance * distance;
  return leverage;
}

/**
 * Tests each pending point against its voxel's plane, and writes its result. In `voxels`, the caller has replaced each
 * key by the index of its patch, or by −1. Returns the number of points that stay pending.
 */
export function matchPoints(
  pose: ScanPose,
  pending: usize,
  count: i32,
  voxels: usize,
  listed: i32,
  patches: usize,
  results: usize,
): i32 {
  for (let n = 0; n < listed; n++) {
    const index = load<i32>(word(voxels, 2 * n));
    if (index >= 0)
      openPatch(patchAt(patches, index), pose, pendingAt(pending, load<i32>(word(voxels, 2 * n), 4)).position);
  }
  let left = 0;
  for (let n = 0; n < count; n++) {
    const point = pendingAt(pending, n);
    const index = load<i32>(word(voxels, 2 * (point.tag & 0xffff)));
    const result = word(results, point.tag >>> 16);
    if (index >= 0) {
      const patch = patchAt(patches, index);
      const leverage = joinPatch(patch, point.position);
      if (leverage >= 0) {
        // A plane that is uncertain at this point must not take the point from the finer voxels.
        store<i32>(result, select(KNOWN, select(patch.record, UNMATCHED, leverage < 1), leverage < KNOWN_LEVERAGE));
        continue;
      }
    }
    store<i32>(result, UNMATCHED);
    const kept = changetype<usize>(pendingAt(pending, left++));
    v128.store(kept, point.position);
    v128.store(kept, v128.load(changetype<usize>(point), 16), 16);
  }
  return left;
}

/** Lists the points whose result is not KNOWN, as pairs of an index and a result. Returns their number. */
export function listNovelPoints(results: usize, count: i32, novel: usize): i32 {
  let listed = 0;
  for (let n = 0; n < count; n++) {
    const result = load<i32>(word(results, n));
    store<i32>(word(novel, 2 * listed), n);
    store<i32>(word(novel, 2 * listed), result, 4);
    listed += <i32>(result != KNOWN);
  }
  return listed;
}
