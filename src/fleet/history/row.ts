// A pose of the stored track, as whole numbers.
import { mulTransposed, applyTransposed } from '../../math/mat3.js';
import { pooled } from '../../math/pooled.js';
import { fromQuaternion, log, type Quaternion } from '../../math/so3.js';
import { scale, type Vec3, ZERO } from '../../math/vec3.js';
import type { Pose } from '../../protocol/messages.js';
import { POSE_STATUSES } from '../../protocol/pose-status.js';
import { placeOf } from '../../recordings/exports/place.js';
import type { World } from '../../recordings/exports/track.js';

/** The covariance is its 6 log sigmas and the Cholesky factor of its correlations, so no rounding makes it indefinite. */
export const AT = { position: 0, orientation: 3, velocity: 7, odomP: 10, odomQ: 13, sigmas: 17, factor: 23, end: 38 };
/** Steps in a metre, a m/s, a quaternion's unit, a factor of e, and a correlation of 1. */
export const STEPS = { metres: 1000, speed: 1000, quaternion: 50_000, sigma: 32, factor: 63 };
/** Differences of two values stay exact. */
const LARGEST = 2 ** 50;
const LEAST_SIGMA = 1e-12;

/** What holds for a stretch of rows. */
export interface RowWorld extends World {
  map?: string;
  resets: number;
}

export interface Row {
  t: number;
  /** Milliseconds since 1970 at its arrival. */
  date: number;
  status: number;
  /** The poses between the row before and this one lie within the tolerance of this level. */
  level: number;
  world: RowWorld;
  values: Float64Array;
}

export const blankRow = (): Row => ({
  t: 0,
  date: 0,
  status: 0,
  level: 0,
  world: { frame: 'local', resets: 0 },
  values: new Float64Array(AT.end),
});

export function copyRow(from: Row, to: Row): Row {
  to.t = from.t;
  to.date = from.date;
  to.status = from.status;
  to.level = from.level;
  to.world = from.world;
  to.values.set(from.values);
  return to;
}

export const statusOf = (row: Row): Pose['status'] => POSE_STATUSES[row.status];

const whole = (value: number): number => Math.round(Math.min(Math.max(value, -LARGEST), LARGEST)) || 0;

function write(values: Float64Array, at: number, source: readonly number[], steps: number): void {
  for (let i = 0; i < source.length; i++) values[at + i] = whole(source[i] * steps);
}

/** With the sign that lies nearer to the row before, so that rows can be interpolated as they are. */
function writeQuaternion(values: Float64Array, at: number, q: Quaternion, before?: Float64Array): void {
  const dot = before ? q[0] * before[at] + q[1] * before[at + 1] + q[2] * before[at + 2] + q[3] * before[at + 3] : 0;
  write(values, at, q, dot < 0 ? -STEPS.quaternion : STEPS.quaternion);
}

const factor = new Float64Array(36);

function writeFactor(values: Float64Array, P: number[]): void {
  const L = factor;
  for (let i = 0, k = AT.factor; i < 6; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = P[6 * i + j] / Math.sqrt(P[7 * i] * P[7 * j]) || 0;
      for (let m = 0; m < j; m++) sum -= L[6 * i + m] * L[6 * j + m];
      L[6 * i + j] = i === j ? Math.sqrt(Math.max(sum, 1e-9)) : Math.min(Math.max(sum / L[7 * j], -1), 1);
      if (j < i) values[k++] = whole(L[6 * i + j] * STEPS.factor);
    }
  }
}

/** Correlations change slowly and take a quarter of a row, so those of `before` are kept for up to this many seconds. */
const FACTOR_SECONDS = 2;

/** @param before the row that this one is joined to */
export function rowOf(pose: Pose, { date, world }: Pick<Row, 'date' | 'world'>, before?: Row): Row {
  const values = pooled(AT.end);
  write(values, AT.position, pose.position, STEPS.metres);
  writeQuaternion(values, AT.orientation, pose.orientation, before?.values);
  write(values, AT.velocity, pose.velocity, STEPS.speed);
  write(values, AT.odomP, pose.odom.position, STEPS.metres);
  writeQuaternion(values, AT.odomQ, pose.odom.orientation, before?.values);
  for (let i = 0; i < 6; i++)
    values[AT.sigmas + i] = whole((Math.log(Math.max(pose.covariance[7 * i], LEAST_SIGMA ** 2)) / 2) * STEPS.sigma);
  if (before && Math.floor(before.t / FACTOR_SECONDS) === Math.floor(pose.t / FACTOR_SECONDS))
    for (let i = AT.factor; i < AT.end; i++) values[i] = before.values[i];
  else writeFactor(values, pose.covariance);
  return { t: pose.t, date, status: POSE_STATUSES.indexOf(pose.status), level: 0, world, values };
}

/** The row at a share of the way from `a` to `b`. */
export function rowBetween(a: Row, b: Row, share: number): Row {
  const between = (from: number, to: number): number => from + share * (to - from);
  const values = a.values.map((value, i) => between(value, b.values[i]));
  return { ...a, t: between(a.t, b.t), date: Math.round(between(a.date, b.date)), level: b.level, values };
}

const vectorAt = (values: Float64Array, at: number, steps: number): Vec3 => [
  values[at] / steps,
  values[at + 1] / steps,
  values[at + 2] / steps,
];

function quaternionAt(v: Float64Array, at: number): Quaternion {
  const k = (v[at + 3] < 0 ? -1 : 1) / Math.sqrt(v[at] ** 2 + v[at + 1] ** 2 + v[at + 2] ** 2 + v[at + 3] ** 2);
  return [k * v[at], k * v[at + 1], k * v[at + 2], k * v[at + 3]];
}

export const positionOf = ({ values }: Row): Vec3 => vectorAt(values, AT.position, STEPS.metres);
export const orientationOf = ({ values }: Row): Quaternion => quaternionAt(values, AT.orientation);
export const velocityOf = ({ values }: Row): Vec3 => vectorAt(values, AT.velocity, STEPS.speed);

/** Axes 0 to 2 are those of the position, and 3 to 5 those of the rotation. */
export const sigmaOf = ({ values }: Row, axis: number): number => Math.exp(values[AT.sigmas + axis] / STEPS.sigma);

function covarianceOf(row: Row): number[] {
  const L = [0, 1, 2, 3, 4, 5].map((i) => {
    const first = AT.factor + (i * (i - 1)) / 2;
    const line = Array.from(row.values.subarray(first, first + i), (value) => value / STEPS.factor);
    line.push(Math.sqrt(Math.max(1 - Math.hypot(...line) ** 2, 1e-4)));
    const k = sigmaOf(row, i) / Math.hypot(...line);
    return line.map((value) => k * value);
  });
  return L.flatMap((a) => L.map((b) => a.reduce((sum, value, m) => sum + value * (b[m] ?? 0), 0)));
}

/** The mean rate of turn between two rows, in the body's axes. */
export function rateBetween(a: Row, b: Row): Vec3 {
  const [R_a, R_b] = [a, b].map(({ values }) => fromQuaternion(quaternionAt(values, AT.odomQ)));
  return b.t > a.t ? applyTransposed(R_a, scale(log(mulTransposed(R_b, R_a)), 1 / (b.t - a.t))) : ZERO;
}

export function poseOf(row: Row, angularVelocity: Vec3 = ZERO): Pose {
  const { t, values, world } = row;
  const [position, orientation] = [positionOf(row), orientationOf(row)];
  const geodetic = placeOf({ ...world, t, position, orientation });
  return {
    t,
    status: statusOf(row),
    frame: world.frame,
    position,
    orientation,
    velocity: velocityOf(row),
    angularVelocity,
    covariance: covarianceOf(row),
    odom: { position: vectorAt(values, AT.odomP, STEPS.metres), orientation: quaternionAt(values, AT.odomQ) },
    resets: world.resets,
    ...(geodetic && { geodetic }),
  };
}

/** The metres driven between two joined rows. `odom` has no corrections in it, and a lost robot's motion is unknown. */
export function distanceBetween({ values: a }: Row, { values: b, status }: Row): number {
  if (POSE_STATUSES[status] === 'lost') return 0;
  const k = AT.odomP;
  return Math.sqrt((b[k] - a[k]) ** 2 + (b[k + 1] - a[k + 1]) ** 2 + (b[k + 2] - a[k + 2]) ** 2) / STEPS.metres;
}

/** What level 0 promises. Each further level doubles it. */
const TOLERANCE = { metres: 0.05, radians: Math.PI / 180 };
export type Tolerance = typeof TOLERANCE;

export const toleranceOf = (level: number): Tolerance => ({
  metres: TOLERANCE.metres * 2 ** level,
  radians: TOLERANCE.radians * 2 ** level,
});
