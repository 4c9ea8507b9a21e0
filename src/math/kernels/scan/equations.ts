// What a scan's patches say about its pose: a 6x6 system in δθ and δp, in the map's axes (paper, section 3.4). The
// points on one plane share its error, so they count as one: their centroid.
import { at } from '../rows';
import { covarianceOf, Patch, patchAt, ScanPose, varianceAlong } from './patch';

/** Beyond this many sigmas a patch's weight falls off, as a Cauchy loss has it. */
const ROBUST_SIGMAS: f64 = 3;
/**
 * A tilted normal turns a shift along the plane into a distance. That error repeats in scan after scan, so it counts
 * this many times.
 */
const TILT_PERSISTENCE: f64 = 10;
/** A patch's own scatter is measured from this many points on. */
const FEWEST_FOR_SCATTER: f64 = 3;

// Where each sum lies among the 80 numbers of the result.
const INFORMATION = 0;
const GRADIENT = 36;
const SPURIOUS = 42;
const POSE_VARIANCES = 78;
const SCATTER_COUNT = 79;

function addPair(to: usize, factor: f64, pair: v128): void {
  v128.store(to, f64x2.add(v128.load(to), f64x2.mul(f64x2.splat(factor), pair)));
}

/** Adds weight g gᵀ to the lower triangle of S, where g = (r × n, n). */
function addSquare(S: usize, weight: f64, nx: f64, ny: f64, nz: f64, x: f64, y: f64, z: f64): void {
  const a = y * nz - z * ny;
  const b = z * nx - x * nz;
  const c = x * ny - y * nx;
  const g01 = f64x2(weight * a, weight * b);
  const g23 = f64x2(weight * c, weight * nx);
  const g45 = f64x2(weight * ny, weight * nz);
  addPair(at(S, 0), a, g01);
  addPair(at(S, 6), b, g01);
  addPair(at(S, 12), c, g01);
  addPair(at(S, 14), c, g23);
  addPair(at(S, 18), nx, g01);
  addPair(at(S, 20), nx, g23);
  addPair(at(S, 24), ny, g01);
  addPair(at(S, 26), ny, g23);
  addPair(at(S, 28), ny, g45);
  addPair(at(S, 30), nz, g01);
  addPair(at(S, 32), nz, g23);
  addPair(at(S, 34), nz, g45);
}

function mirror(S: usize): void {
  for (let i = 1; i < 6; i++) for (let j = 0; j < i; j++) store<f64>(at(S, 6 * j + i), load<f64>(at(S, 6 * i + j)));
}

function addPatch(sums: usize, patch: Patch, pose: ScanPose, count: f64, shiftVariance: f64): void {
  // The centroid, from the plane's centre and from the sensor.
  const share = 1 / count;
  const dx = share * f32x4.extract_lane(patch.offsets, 0);
  const dy = share * f32x4.extract_lane(patch.offsets, 1);
  const dz = share * f32x4.extract_lane(patch.offsets, 2);
  const x = patch.centreX - pose.x + dx;
  const y = patch.centreY - pose.y + dy;
  const z = patch.centreZ - pose.z + dz;
  const nx = patch.normalX;
  const ny = patch.normalY;
  const nz = patch.normalZ;
  const residual = -share * patch.distances;

  const narrow = patch.narrowX * dx + patch.narrowY * dy + patch.narrowZ * dz;
  const wide = patch.wideX * dx + patch.wideY * dy + patch.wideZ * dz;
  const tiltScale = patch.scatter / patch.fittedCount;
  const tiltVariance =
    tiltScale * (patch.narrowX * patch.narrowX + patch.narrowY * patch.narrowY + patch.narrowZ * patch.narrowZ);
  const noise =
    max(patch.scatter, pose.variance) * share +
    tiltScale * (1 + narrow * narrow + wide * wide) +
    TILT_PERSISTENCE * tiltVariance * shiftVariance;
  const robustSquare = ROBUST_SIGMAS * ROBUST_SIGMAS * (noise + varianceAlong(covarianceOf(pose), nx, ny, nz, x, y, z));
  const weight = robustSquare / (noise * (robustSquare + residual * residual));

  addSquare(at(sums, INFORMATION), weight, nx, ny, nz, x, y, z);
  addPair(at(sums, GRADIENT), weight * residual, f64x2(y * nz - z * ny, z * nx - x * nz));
  addPair(at(sums, GRADIENT + 2), weight * residual, f64x2(x * ny - y * nx, nx));
  addPair(at(sums, GRADIENT + 4), weight * residual, f64x2(ny, nz));
  addSquare(at(sums, SPURIOUS), weight * tiltScale, patch.narrowX, patch.narrowY, patch.narrowZ, x, y, z);
  addSquare(at(sums, SPURIOUS), weight * tiltScale, patch.wideX, patch.wideY, patch.wideZ, x, y, z);
}

/**
 * Sums the patches that have points, and returns their number. It lists their planes' records, and the variance of the
 * points' distances in each patch that has enough of them.
 */
export function sumPatches(
  pose: ScanPose,
  patches: usize,
  total: i32,
  sums: usize,
  records: usize,
  scatters: usize,
): i32 {
  memory.fill(sums, 0, 8 * (SCATTER_COUNT + 1));
  const covariance = covarianceOf(pose);
  const shiftVariance = load<f64>(at(covariance, 21)) + load<f64>(at(covariance, 28)) + load<f64>(at(covariance, 35));
  let used = 0;
  let measured = 0;
  let poseVariances: f64 = 0;
  for (let n = 0; n < total; n++) {
    const patch = patchAt(patches, n);
    const count = <f64>f32x4.extract_lane(patch.offsets, 3);
    if (count == 0) continue;
    addPatch(sums, patch, pose, count, shiftVariance);
    poseVariances += patch.poseVariance;
    store<i32>(records + 4 * used++, patch.record);
    if (count >= FEWEST_FOR_SCATTER)
      store<f64>(at(scatters, measured++), (patch.squares - (patch.distances * patch.distances) / count) / (count - 1));
  }
  mirror(at(sums, INFORMATION));
  mirror(at(sums, SPURIOUS));
  store<f64>(at(sums, POSE_VARIANCES), poseVariances);
  store<f64>(at(sums, SCATTER_COUNT), measured);
  return used;
}
