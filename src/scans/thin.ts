// Brings any scan down to a few thousand valid points, spread evenly over the surfaces.
import { GOLDEN } from '../math/points.js';
import type { LidarConfig, Scan } from '../protocol/sensors/lidar.js';

export const MOST_POINTS = 6000;
/** Only about this many points are looked at, picked evenly along the scan. */
const MOST_CANDIDATES = 40_000;
const TABLE_SIZE = 1 << 18;
const MOST_PASSES = 5;

const candidates = new Int32Array(MOST_CANDIDATES + 1);
const firsts = new Int32Array(MOST_CANDIDATES + 1);
const occupied = new Uint8Array(TABLE_SIZE);

const cellHash = (x: number, y: number, z: number): number => {
  const mixed = Math.imul(x, 0x9e3779b1) ^ Math.imul(y, 0x85ebca77) ^ Math.imul(z, 0xc2b2ae3d);
  return mixed ^ (mixed >>> 15);
};

/** Indices of points in range. NaN fails every comparison, and a zero point is nearer than any minRange. */
function validPoints({ points, times }: Scan, { minRange, maxRange }: LidarConfig): Int32Array {
  const count = points.length / 3;
  const stride = Math.max(count / MOST_CANDIDATES, 1);
  const looked = Math.ceil(count / stride);
  const least = minRange * minRange;
  const most = maxRange * maxRange;
  let valid = 0;
  for (let k = 0; k < looked; k++) {
    // An even stride could fall in step with the beams, and keep only a few of them.
    const i =
      stride === 1 ? k : Math.min(Math.floor((k + (k * GOLDEN - Math.floor(k * GOLDEN))) * stride), count - 1) | 0;
    const x = points[3 * i];
    const y = points[3 * i + 1];
    const z = points[3 * i + 2];
    const squared = x * x + y * y + z * z;
    if (squared >= least && squared <= most && !(times && Number.isNaN(times[i]))) candidates[valid++] = i;
  }
  return candidates.subarray(0, valid);
}

/** The first point of each cell. Cells that share a hash lose a point, which does no harm. */
function onePerCell(points: Float32Array, indices: Int32Array, size: number): Int32Array {
  occupied.fill(0);
  let count = 0;
  for (let k = 0; k < indices.length; k++) {
    const i = indices[k];
    const slot =
      cellHash(
        Math.floor(points[3 * i] / size),
        Math.floor(points[3 * i + 1] / size),
        Math.floor(points[3 * i + 2] / size),
      ) &
      (TABLE_SIZE - 1);
    // Written without a branch, which would be mispredicted at every other point.
    firsts[count] = i;
    count += 1 - occupied[slot];
    occupied[slot] = 1;
  }
  return firsts.subarray(0, count);
}

/** The cell's size is searched for, so no sensor or scene needs it tuned. */
function spreadEvenly(points: Float32Array, indices: Int32Array): Int32Array {
  let [kept, size] = [indices, 0.2];
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    kept = onePerCell(points, indices, size);
    if (kept.length <= MOST_POINTS && kept.length > 0.7 * MOST_POINTS) break;
    size *= (kept.length / (0.85 * MOST_POINTS)) ** 0.7;
  }
  const share = MOST_POINTS / kept.length;
  return share >= 1 ? kept : kept.filter((_, k) => Math.floor((k + 1) * share) > Math.floor(k * share));
}

function pickPoints(points: Float32Array, kept: Int32Array): Float32Array {
  const picked = new Float32Array(3 * kept.length);
  for (let k = 0; k < kept.length; k++) {
    const i = kept[k];
    picked[3 * k] = points[3 * i];
    picked[3 * k + 1] = points[3 * i + 1];
    picked[3 * k + 2] = points[3 * i + 2];
  }
  return picked;
}

function pickTimes(times: Float32Array, kept: Int32Array): Float32Array {
  const picked = new Float32Array(kept.length);
  for (let k = 0; k < kept.length; k++) picked[k] = times[kept[k]];
  return picked;
}

export function thinScan(scan: Scan, config: LidarConfig): Scan {
  const valid = validPoints(scan, config);
  if (3 * valid.length === scan.points.length && valid.length <= MOST_POINTS) return scan;
  const kept = valid.length > MOST_POINTS ? spreadEvenly(scan.points, valid) : valid;
  return {
    sensor: scan.sensor,
    t: scan.t,
    points: pickPoints(scan.points, kept),
    times: scan.times && pickTimes(scan.times, kept),
  };
}
