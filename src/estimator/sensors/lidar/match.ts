// Finds a plane for each point. The points on one plane share its error, so they count as one: their centroid.
import type { Transform } from '../../../math/se3.js';
import { KNOWN, UNMATCHED } from './local-map.js';
import { distanceTo, leverageAt } from './plane.js';
import { cellOf, findVoxel, keyOf, MOST_VOXELS, SHAPE, VOXEL, VOXEL_SIZES, type Voxels } from './voxels.js';

/** The points of a scan on one plane. */
export interface Patch {
  /** The plane's record. */
  at: number;
  count: number;
  /** Their sum, in the scan's frame. */
  x: number;
  y: number;
  z: number;
  /** The sums of their distances from the plane, and of the squares. */
  distances: number;
  squares: number;
  /** What the pose's uncertainty adds to the variance of a distance here; NaN if the plane is seen edge-on. */
  poseVariance: number;
}

export interface Matches {
  patches: Patch[];
  /** For each point: UNMATCHED, KNOWN or a record. */
  matched: Int32Array;
}

const GATE_SIGMAS = 3.5;
/** A plane learns from a point until its own variance there is below this share of a point's. */
const KNOWN_LEVERAGE = 0.02;
/** The cone of one beam looks like a plane through the sensor, so none that is seen flatter than this is trusted. */
const LEAST_INCIDENCE = 0.04;

/** By voxel: its patch's index + 1. All zeros between calls. */
const patchOf = new Int32Array(MOST_VOXELS);
const gradient = new Float64Array(6);

/** The derivative of n · (point) by the pose's δθ and δp, for a point at (x, y, z) from the sensor in the map's axes. */
export function gradientInto(
  out: Float64Array,
  vectors: Float64Array,
  n: number,
  x: number,
  y: number,
  z: number,
): void {
  out[0] = y * vectors[n + 2] - z * vectors[n + 1];
  out[1] = z * vectors[n] - x * vectors[n + 2];
  out[2] = x * vectors[n + 1] - y * vectors[n];
  out[3] = vectors[n];
  out[4] = vectors[n + 1];
  out[5] = vectors[n + 2];
}

/** gᵀ S g for a 6x6 S. */
export function quadratic(g: Float64Array, S: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < 6; i++) for (let j = 0; j < 6; j++) sum += g[i] * S[6 * i + j] * g[j];
  return sum;
}

function openPatch(
  records: Float64Array,
  at: number,
  x: number,
  y: number,
  z: number,
  covariance: Float64Array,
): Patch {
  gradientInto(gradient, records, at + VOXEL.normal, x, y, z);
  const isEdgeOn =
    (gradient[3] * x + gradient[4] * y + gradient[5] * z) ** 2 < LEAST_INCIDENCE ** 2 * (x * x + y * y + z * z);
  return {
    at,
    count: 0,
    x: 0,
    y: 0,
    z: 0,
    distances: 0,
    squares: 0,
    poseVariance: isEdgeOn ? NaN : quadratic(gradient, covariance),
  };
}

/** @param covariance of the pose: 6x6, δθ then δp, in the map's axes */
export function matchScan(
  voxels: Voxels,
  points: Float32Array,
  { R, p }: Transform,
  covariance: Float64Array,
  variance: number,
): Matches {
  const { records } = voxels;
  const patches: Patch[] = [];
  const matched = new Int32Array(points.length / 3).fill(UNMATCHED);
  for (let i = 0; i < points.length; i += 3) {
    const rx = R[0] * points[i] + R[1] * points[i + 1] + R[2] * points[i + 2];
    const ry = R[3] * points[i] + R[4] * points[i + 1] + R[5] * points[i + 2];
    const rz = R[6] * points[i] + R[7] * points[i + 1] + R[8] * points[i + 2];
    const x = rx + p[0];
    const y = ry + p[1];
    const z = rz + p[2];
    const cellX = cellOf(x);
    const cellY = cellOf(y);
    const cellZ = cellOf(z);
    for (let level = 0; level < VOXEL_SIZES.length; level++) {
      const at = findVoxel(voxels, keyOf(level, cellX, cellY, cellZ));
      if (at < 0 || records[at + VOXEL.shape] !== SHAPE.plane) continue;
      const index = (at / VOXEL.size) | 0;
      if (patchOf[index] === 0) patchOf[index] = patches.push(openPatch(records, at, rx, ry, rz, covariance));
      const patch = patches[patchOf[index] - 1];
      const leverage = leverageAt(records, at, x, y, z);
      const scatter = records[at + VOXEL.scatter];
      const allowed = Math.max(scatter, variance) + scatter * leverage + patch.poseVariance;
      const distance = distanceTo(records, at, x, y, z);
      if (!(distance ** 2 <= GATE_SIGMAS ** 2 * allowed)) continue;
      patch.count++;
      patch.distances += distance;
      patch.squares += distance * distance;
      patch.x += points[i];
      patch.y += points[i + 1];
      patch.z += points[i + 2];
      // A plane that is unsure here must not take the point from the finer voxels.
      matched[i / 3] = leverage < KNOWN_LEVERAGE ? KNOWN : leverage < 1 ? at : UNMATCHED;
      break;
    }
  }
  for (const { at } of patches) patchOf[(at / VOXEL.size) | 0] = 0;
  return { patches: patches.filter(({ count }) => count > 0), matched };
}
