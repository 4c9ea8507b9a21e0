// A 2D scan as short pieces of line and as posts, in the plane of its map.
import type { Mat3 } from '../../math/mat3.js';

/**
 * The fields of a feature. A piece of line has a unit normal towards the sensor, and a post has a normal of zero. The
 * `variance` is that of its place across the line, or in any direction; `tilt` is the variance of its normal's angle;
 * `reach` is how far along its line it stands for.
 */
export const FEATURE = { x: 0, y: 1, nx: 2, ny: 3, variance: 4, tilt: 5, reach: 6, size: 7 } as const;
export type Features = Float64Array;

const { size: SIZE } = FEATURE;
export const countOf = (features: Features): number => features.length / SIZE;

/** Metres of surface that one feature stands for at least. */
export const SPACING = 0.1;
/** The spacing grows where a scan has more surface than this many features cover. */
const MOST_FEATURES = 240;
/** A line is fitted to the points within this many metres, and at least to the next point on each side. */
const WINDOW = 0.2;
/** Points lie on a line if they scatter across it by less than this many variances of a range. */
const STRAIGHT = 2;
/** A post is narrower than `width`, and nearer by `depth` than the returns beside it, or `depth` away from them. */
const POST = { width: 0.25, depth: 0.3 };
/** Neighbours that are further apart than this many metres are on different surfaces, even if they are in line. */
const LONGEST_GAP = 1.5;
/** Real walls are not straight, so a feature keeps this share of a range's variance however many points it has. */
const ROUGHNESS = 0.15;
/** A piece whose normal has a larger variance says nothing. */
const LARGEST_TILT = 0.25;
/**
 * A laser that is tilted by more than `tilt` may see the floor or the ceiling, as a line that moves along with the robot.
 * That line is level to within the angle `level` and its noise, and more than `height` above or below the laser. No
 * point lies further up or down, by more than `height` and the angle `uneven` explain.
 */
const FLOOR = { tilt: 0.035, level: 0.15, height: 0.08, uneven: 0.02 };

let [xs, ys, ranges] = [new Float64Array(0), new Float64Array(0), new Float64Array(0)];
/** The last fit: its unit normal, the points' variance across the line, and their sum of squares along it. */
const line = { nx: 0.5, ny: 0.5, across: 0.5, along: 0.5 };

function project(points: Float32Array, R: Mat3): number {
  const count = points.length / 3;
  if (xs.length < count) [xs, ys, ranges] = [0, 1, 2].map(() => new Float64Array(2 * count));
  for (let k = 0; k < count; k++) {
    xs[k] = R[0] * points[3 * k] + R[1] * points[3 * k + 1] + R[2] * points[3 * k + 2];
    ys[k] = R[3] * points[3 * k] + R[4] * points[3 * k + 1] + R[5] * points[3 * k + 2];
    ranges[k] = Math.sqrt(xs[k] * xs[k] + ys[k] * ys[k]);
  }
  return count;
}

const squareBetween = (a: number, b: number): number => (xs[a] - xs[b]) ** 2 + (ys[a] - ys[b]) ** 2;

/** Fits `line` to the points from `first` to `last`, and says whether they lie on it. */
function fitLine(first: number, last: number, variance: number): boolean {
  const n = last - first + 1;
  if (n < 3) return false;
  let sx = 0;
  let sy = 0;
  let xx = 0;
  let xy = 0;
  let yy = 0;
  for (let k = first; k <= last; k++) {
    const x = xs[k] - xs[first];
    const y = ys[k] - ys[first];
    sx += x;
    sy += y;
    xx += x * x;
    xy += x * y;
    yy += y * y;
  }
  xx -= (sx * sx) / n;
  xy -= (sx * sy) / n;
  yy -= (sy * sy) / n;
  const half = (xx - yy) / 2;
  const root = Math.sqrt(half * half + xy * xy);
  const nx = half > 0 ? -xy : root - half;
  const ny = half > 0 ? root + half : -xy;
  const length = Math.sqrt(nx * nx + ny * ny);
  if (length === 0) return false;
  line.nx = nx / length;
  line.ny = ny / length;
  line.along = (xx + yy) / 2 + root;
  line.across = ((xx + yy) / 2 - root) / (n - 2);
  return line.across < STRAIGHT * variance;
}

/** Fits the line through a group of points and their neighbours: on both sides, or at a corner or an edge on one. */
function fitAround(first: number, last: number, count: number, variance: number): boolean {
  const middle = (first + last) >> 1;
  let from = first;
  let to = last;
  while (from > 0 && squareBetween(from - 1, middle) < (from === middle ? LONGEST_GAP : WINDOW) ** 2) from--;
  while (to < count - 1 && squareBetween(to + 1, middle) < (to === middle ? LONGEST_GAP : WINDOW) ** 2) to++;
  return fitLine(from, to, variance) || fitLine(from, last, variance) || fitLine(first, to, variance);
}

/** Whether the point `beside` leaves the point `edge` standing free. A wall at a grazing angle always has a nearer side. */
const isClear = (edge: number, beside: number): boolean =>
  ranges[beside] > ranges[edge] + POST.depth ||
  Math.abs(xs[edge] * ys[beside] - ys[edge] * xs[beside]) > 2 * POST.depth * ranges[beside];

/** The last point of the post that starts at `first`, or -1. */
function endOfPost(first: number, count: number): number {
  if (first === 0 || !isClear(first, first - 1)) return -1;
  let last = first;
  while (last < count - 1 && squareBetween(last + 1, first) < POST.width ** 2) last++;
  return last < count - 1 && isClear(last, last + 1) ? last : -1;
}

function spacingFor(count: number): number {
  for (let spacing = SPACING; ; spacing *= 1.25) {
    let groups = 1;
    for (let k = 1, first = 0; k < count; k++) {
      if (squareBetween(k, first) < spacing * spacing) continue;
      first = k;
      groups++;
    }
    if (groups <= MOST_FEATURES || spacing > WINDOW) return spacing;
  }
}

export interface View {
  /** Turns the points into the map's axes, whose z is then dropped. */
  R_map_scan: Mat3;
  /** Whether the map's z is up. */
  isLevel: boolean;
  /** Of one range. */
  variance: number;
  /** Radians between two beams. */
  beamAngle: number;
}

/**
 * The features about the sensor, in the map's axes.
 * @param points x, y, z in the sensor's frame, in the order of their beams
 */
export function featuresOf(points: Float32Array, { R_map_scan: R, isLevel, variance, beamAngle }: View): Features {
  const count = project(points, R);
  const spacing = spacingFor(count);
  // The height of the scan's plane rises by this much for each metre in x and in y.
  const [slopeX, slopeY] = isLevel ? [-R[2] / R[8], -R[5] / R[8]] : [0, 0];
  const slope = Math.hypot(slopeX, slopeY);
  let [lowest, highest] = [0, 0];
  for (let k = 0; k < count && slope > FLOOR.tilt; k++) {
    const height = slopeX * xs[k] + slopeY * ys[k];
    lowest = Math.min(lowest, height + FLOOR.uneven * ranges[k]);
    highest = Math.max(highest, height - FLOOR.uneven * ranges[k]);
  }
  const features = new Float64Array(SIZE * count);
  let at = 0;
  for (let first = 0, last = 0; first < count; first = last + 1) {
    last = endOfPost(first, count);
    const isPost = last >= 0;
    if (!isPost) {
      last = first;
      while (last < count - 1 && squareBetween(last + 1, first) < spacing * spacing) last++;
      if (!fitAround(first, last, count, variance)) continue;
    }
    const n = last - first + 1;
    let x = 0;
    let y = 0;
    for (let k = first; k <= last; k++) {
      x += xs[k] / n;
      y += ys[k] / n;
    }
    const range = Math.sqrt(x * x + y * y);
    const gap = range * beamAngle;
    features[at + FEATURE.x] = x;
    features[at + FEATURE.y] = y;
    if (isPost) {
      // Its centre seems to move with the side that it is seen from, and with the beams that happen to hit it.
      const blur = (squareBetween(first, last) + gap * gap) / 8;
      features[at + FEATURE.nx] = features[at + FEATURE.ny] = features[at + FEATURE.tilt] = 0;
      features[at + FEATURE.variance] = variance * (1 / n + ROUGHNESS) + blur;
      features[at + FEATURE.reach] = 0;
    } else {
      const facing = -(line.nx * x + line.ny * y) / range;
      const nx = facing < 0 ? -line.nx : line.nx;
      const ny = facing < 0 ? -line.ny : line.ny;
      // A range's noise lies along its beam, so less of it crosses a wall at a grazing angle.
      const across = Math.max(variance * (facing * facing + ROUGHNESS), line.across);
      const tilt = across / line.along;
      const level = FLOOR.level + 3 * Math.sqrt(tilt);
      const isLevelLine = slope > FLOOR.tilt && Math.abs(slopeY * nx - slopeX * ny) < level * slope;
      const height = slopeX * x + slopeY * y;
      const beyond = height < 0 ? height - lowest : highest - height;
      if (isLevelLine && Math.abs(height) > FLOOR.height && beyond < FLOOR.height + FLOOR.uneven * range) continue;
      // Three points in line with the beam are the edges of things behind one another, or a beam that hit two of them.
      if (!(tilt < LARGEST_TILT) || Math.abs(facing) < 3 * beamAngle) continue;
      features[at + FEATURE.nx] = nx;
      features[at + FEATURE.ny] = ny;
      features[at + FEATURE.variance] = across / n + variance * ROUGHNESS;
      features[at + FEATURE.tilt] = tilt;
      features[at + FEATURE.reach] = Math.max(spacing, Math.min(gap / Math.abs(facing), LONGEST_GAP) / 2);
    }
    at += SIZE;
  }
  return sparse(features.subarray(0, at), MOST_FEATURES);
}

/** At most `most` of the features, evenly chosen. */
export function sparse(features: Features, most: number): Features {
  const count = countOf(features);
  if (count <= most) return features;
  const kept = new Float64Array(SIZE * most);
  for (let k = 0; k < most; k++) {
    const from = SIZE * Math.floor((k * count) / most);
    for (let field = 0; field < SIZE; field++) kept[SIZE * k + field] = features[from + field];
  }
  return kept;
}
