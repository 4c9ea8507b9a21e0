// A patch is the points of a scan on one plane. Lengths are in the map's axes, and counted from the sensor, which keeps
// them small enough for float32.

/** What is known of the scan's pose. scans/match.ts writes it. */
@unmanaged
export class ScanPose {
  r00: f64;
  r01: f64;
  r02: f64;
  r10: f64;
  r11: f64;
  r12: f64;
  r20: f64;
  r21: f64;
  r22: f64;
  x: f64;
  y: f64;
  z: f64;
  /** Of one point. */
  variance: f64;
  // The pose's 6x6 covariance follows.
}

export function covarianceOf(pose: ScanPose): usize {
  return changetype<usize>(pose) + offsetof<ScanPose>();
}

@unmanaged
export class Patch {
  // A copy of the voxel's record from `centre` to the end of `tangents`, and the record's start.
  centreX: f64;
  centreY: f64;
  centreZ: f64;
  normalX: f64;
  normalY: f64;
  normalZ: f64;
  scatter: f64;
  fittedCount: f64;
  narrowX: f64;
  narrowY: f64;
  narrowZ: f64;
  wideX: f64;
  wideY: f64;
  wideZ: f64;
  record: i32;
  /** What the pose's uncertainty adds to the variance of a distance here; NaN if the plane is seen edge-on. */
  poseVariance: f64;
  /** The plane's centre, and a fourth lane of −1, so that a point's offset from it has a 1 there. */
  centre: v128;
  /** The columns of the matrix that takes an offset to its distance from the plane and its place along both tangents. */
  byX: v128;
  byY: v128;
  byZ: v128;
  /** The sum of the points' offsets from the centre, and their number. */
  offsets: v128;
  /** The sums of the points' distances from the plane, and of the squared distances. */
  distances: f64;
  squares: f64;
  /** A squared distance passes the gate up to `gate + gateByLeverage * leverage`. */
  gate: f32;
  gateByLeverage: f32;
  inverseCount: f32;
}

export function patchAt(patches: usize, index: i32): Patch {
  return changetype<Patch>(patches + ((<usize>index) << 8));
}

/** gᵀ S g, for the derivative g = (r × n, n) of the distance along n of a point at r by the pose's δθ and δp. */
export function varianceAlong(S: usize, nx: f64, ny: f64, nz: f64, x: f64, y: f64, z: f64): f64 {
  const a = y * nz - z * ny;
  const b = z * nx - x * nz;
  const c = x * ny - y * nx;
  const g01 = f64x2(a, b);
  const g23 = f64x2(c, nx);
  const g45 = f64x2(ny, nz);
  let sum = f64x2.mul(f64x2.splat(a), rowTimes(S, g01, g23, g45));
  sum = f64x2.add(sum, f64x2.mul(f64x2.splat(b), rowTimes(S + 48, g01, g23, g45)));
  sum = f64x2.add(sum, f64x2.mul(f64x2.splat(c), rowTimes(S + 96, g01, g23, g45)));
  sum = f64x2.add(sum, f64x2.mul(f64x2.splat(nx), rowTimes(S + 144, g01, g23, g45)));
  sum = f64x2.add(sum, f64x2.mul(f64x2.splat(ny), rowTimes(S + 192, g01, g23, g45)));
  sum = f64x2.add(sum, f64x2.mul(f64x2.splat(nz), rowTimes(S + 240, g01, g23, g45)));
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

/** Two numbers whose sum is row · g. */
function rowTimes(row: usize, g01: v128, g23: v128, g45: v128): v128 {
  const first = f64x2.add(f64x2.mul(v128.load(row), g01), f64x2.mul(v128.load(row, 16), g23));
  return f64x2.add(first, f64x2.mul(v128.load(row, 32), g45));
}
