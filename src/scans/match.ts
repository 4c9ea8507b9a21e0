// Finds a plane for each point, and sums what they say about the scan's pose. The arithmetic is in math/kernels/scan.
import type { Transform } from '../math/se3.js';
import type { SmallMatrix } from '../math/small-matrix.js';
import type { ScanEquations } from './constraints.js';
import { type Heap, kernels, reserve } from './kernels.js';
import { UNMATCHED } from './local-map.js';
import { findVoxel, SHAPE, VOXEL, VOXEL_SIZES, type Voxels } from './voxels.js';

/** A patch is the points of a scan on one plane. */
export interface Matches {
  /** The record of each patch's plane. */
  planes: Int32Array;
  /** The variance of the points across their plane, for each patch that has a few. */
  scatters: Float64Array;
  /** What the pose's uncertainty adds to the variance of a distance, in the mean over the patches. */
  poseVariance: number;
  equations: ScanEquations;
  /** The points that the map does not know well, as pairs of an index and a plane's record or UNMATCHED. */
  novel: Int32Array;
  /** The share of the scan's points that found a plane. */
  matchedShare: number;
}

// The kernels' layouts, in bytes, and then in numbers.
const BYTES = { pose: 8 * 49, pending: 32, patch: 256, sums: 8 * 80 };
const POSE = { R: 0, p: 9, variance: 12, covariance: 13 };
const SUMS = { information: 0, gradient: 36, spurious: 42, poseVariances: 78, scatterCount: 79 };
/** A patch starts with this many numbers of its plane's record, and the record's start follows them. */
const PLANE_LENGTH = VOXEL.tangents + 6 - VOXEL.centre;
const MOST_POINTS = 65_535;

// V8 folds a module's own constants into a loop, but reads imported ones anew each time.
const { shape: VOXEL_SHAPE, centre: CENTRE } = VOXEL;
const [FINEST, PLANE] = [VOXEL_SIZES.length - 1, SHAPE.plane];

/**
 * Starts a patch for each listed voxel that is a plane, and replaces the voxel's key by the patch's index, or by −1.
 * Returns the new number of patches.
 */
function copyPlanes(
  voxels: Voxels,
  { doubles, words }: Heap,
  list: number,
  listed: number,
  patches: number,
  total: number,
): number {
  const { records } = voxels;
  // The look-ups come first, in a loop that is short enough for their cache misses to overlap.
  for (let k = list >> 2, end = k + 2 * listed; k < end; k += 2) words[k] = findVoxel(voxels, words[k]);
  for (let k = list >> 2, end = k + 2 * listed; k < end; k += 2) {
    const at = words[k];
    words[k] = -1;
    if (at < 0 || records[at + VOXEL_SHAPE] !== PLANE) continue;
    const to = (patches + total * BYTES.patch) >> 3;
    for (let field = 0; field < PLANE_LENGTH; field++) doubles[to + field] = records[at + CENTRE + field];
    words[2 * (to + PLANE_LENGTH)] = at;
    words[k] = total++;
  }
  return total;
}

function matchedShareOf(novel: Int32Array, count: number): number {
  let unmatched = 0;
  for (let k = 1; k < novel.length; k += 2) if (novel[k] === UNMATCHED) unmatched++;
  return (count - unmatched) / count;
}

/**
 * @param covariance the covariance of the scan's pose: 6x6, δθ then δp, in the map's axes
 * @param variance the variance of one point
 */
export function matchScan(
  voxels: Voxels,
  points: Float32Array,
  { R, p }: Transform,
  covariance: SmallMatrix,
  variance: number,
): Matches {
  const count = points.length / 3;
  if (count > MOST_POINTS) throw new RangeError(`A scan of ${count} points must be thinned before it is matched.`);
  const mostPatches = Math.min(VOXEL_SIZES.length * count, voxels.count);
  const { heap, addresses } = reserve(
    BYTES.pose,
    BYTES.sums,
    points.byteLength,
    BYTES.pending * count,
    16 * count,
    8 * count,
    4 * count,
    4 * mostPatches,
    8 * mostPatches,
    BYTES.patch * mostPatches,
  );
  const [pose, sums, scan, pending, table, list, results, planes, scatters, patches] = addresses;
  const { doubles, floats, words } = heap;
  doubles.set(R, pose / 8 + POSE.R);
  doubles.set(p, pose / 8 + POSE.p);
  doubles[pose / 8 + POSE.variance] = variance;
  doubles.set(covariance, pose / 8 + POSE.covariance);
  floats.set(points, scan / 4);

  kernels.placePoints(pose, scan, count, 1 / VOXEL_SIZES[FINEST], pending);
  let total = 0;
  // A point takes the coarsest plane that it lies on.
  for (let level = 0, left = count; level <= FINEST && left > 0; level++) {
    const listed = kernels.listVoxels(pending, left, level, FINEST - level, table, list);
    total = copyPlanes(voxels, heap, list, listed, patches, total);
    left = kernels.matchPoints(pose, pending, left, list, listed, patches, results);
  }
  const used = kernels.sumPatches(pose, patches, total, sums, planes, scatters);
  const novel = words.slice(list / 4, list / 4 + 2 * kernels.listNovelPoints(results, count, list));
  const summed = doubles.slice(sums / 8, (sums + BYTES.sums) / 8);
  return {
    planes: words.slice(planes / 4, planes / 4 + used),
    scatters: doubles.slice(scatters / 8, scatters / 8 + summed[SUMS.scatterCount]),
    poseVariance: summed[SUMS.poseVariances] / used,
    equations: {
      information: summed.subarray(SUMS.information, SUMS.information + 36),
      gradient: summed.subarray(SUMS.gradient, SUMS.gradient + 6),
      spurious: summed.subarray(SUMS.spurious, SUMS.spurious + 36),
    },
    novel,
    matchedShare: matchedShareOf(novel, count),
  };
}
