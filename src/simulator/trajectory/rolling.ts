// Turns a path that may slide into one that rolls. It may stop, reverse and turn on the spot.
import { apply, applyTransposed, column, IDENTITY, type Mat3, mul } from '../../math/mat3.js';
import { exp, toQuaternion, yawOf, yawRotation } from '../../math/so3.js';
import { addScaled, cross, dot, lerp, norm, scale, UNIT_X, type Vec3 } from '../../math/vec3.js';
import { attitudeAt, withoutFlips } from './attitude.js';
import type { Motion, Trajectory } from './motion.js';
import { smooth } from './smoothing.js';
import type { Spline } from './spline.js';

/** Slower than this share of the typical speed, or than this many m/s, the direction of travel is noise. */
const CRAWL = { share: 0.1, speed: 0.02 };
/** Radians between the x axis and the line of travel, up to which a frame counts as facing along it. */
const MOST_SLIP = 0.35;
/** The most radians by which a frame is pitched to follow the path. */
const STEEPEST = 0.5;
/** Seconds. Slip changes slowly, so whatever is faster is noise. */
const SLIP_SMOOTHING = 0.3;
/** Nodes and weights of Gauss-Legendre quadrature on [0, 1]. */
const QUADRATURE = [
  [0.5 - Math.sqrt(0.15), 5 / 18],
  [0.5, 8 / 18],
  [0.5 + Math.sqrt(0.15), 5 / 18],
];

/** Whether the frame's x axis lies along its travel, forwards or backwards, for most of the way. */
export function facesAlong(motions: Motion[]): boolean {
  let balance = 0;
  for (const { R, velocity } of motions) {
    const speed = norm(velocity);
    if (speed > CRAWL.speed)
      balance += Math.abs(dot(column(R, 0), velocity)) > speed * Math.cos(MOST_SLIP) ? speed : -4 * speed;
  }
  return balance >= 0;
}

/**
 * The pitch and yaw that would lay the x axis along each velocity, which is given in the frame. At a crawl they are
 * interpolated. A frame that `faces` its way turns the least it can; any other keeps its heading through a stop.
 */
function slipAngles(velocities: Vec3[], speed: number, faces: boolean): Vec3[] {
  const angles: Vec3[] = [];
  velocities.forEach(([x, y, z], i) => {
    if (Math.hypot(x, y) <= Math.max(CRAWL.share * speed, CRAWL.speed)) return;
    // A vehicle that faces its way does not move sideways: that is a jump in the recording.
    if (faces && Math.abs(y) > Math.abs(x) * Math.tan(MOST_SLIP)) return;
    const [from, last, bearing] = [angles.length - 1, angles.at(-1), Math.atan2(y, x)];
    const halfTurns = Math.round(((faces ? 0 : (last?.[2] ?? bearing)) - bearing) / Math.PI);
    // Noise in the height must not stand a slow robot on its nose.
    const climb = Math.min(Math.max(Math.atan2(z, Math.hypot(x, y)), -STEEPEST), STEEPEST);
    const next: Vec3 = [0, halfTurns % 2 ? climb : -climb, bearing + halfTurns * Math.PI];
    while (angles.length <= i) angles.push(lerp(last ?? next, next, (angles.length - from) / (i - from)));
  });
  while (angles.length < velocities.length) angles.push(angles.at(-1) ?? [0, 0, 0]);
  return angles;
}

/** The path from `start` of a frame that moves along its own x axis. */
function integrate(start: Vec3, attitude: Spline[], speed: Spline, times: number[]): Trajectory['at'] {
  const advance = (p: Vec3, from: number, to: number): Vec3 =>
    QUADRATURE.reduce((sum, [node, weight]) => {
      const t = from + node * (to - from);
      return addScaled(sum, column(attitudeAt(attitude, t).R, 0), weight * (to - from) * speed.at(t)[0]);
    }, p);
  const places = [start];
  for (let i = 1; i < times.length; i++) places.push(advance(places[i - 1], times[i - 1], times[i]));
  return (t) => {
    const i = Math.min(Math.floor(t / times[1]), times.length - 1);
    const { R, angularVelocity, angularAcceleration } = attitudeAt(attitude, t);
    const [v, dv] = speed.at(t);
    const acceleration = apply(R, addScaled([dv, 0, 0], cross(angularVelocity, UNIT_X), v));
    const p = advance(places[i], times[i], t);
    return { R, p, velocity: scale(column(R, 0), v), acceleration, angularVelocity, angularAcceleration };
  };
}

export interface RollingOptions {
  /** Whether the motions' orientations are the vehicle's. If not, only their velocities count. */
  faces: boolean;
  /** Whether to lay the path on a level floor. */
  level: boolean;
  /** The typical speed, m/s. */
  speed: number;
}

/** A path near `motions`, which are at evenly spaced `times` from 0, whose frame neither slides nor lifts. */
export function roll(times: number[], motions: Motion[], { faces, level, speed }: RollingOptions): Trajectory['at'] {
  const bases = motions.map(({ R }): Mat3 => (!faces ? IDENTITY : level ? yawRotation(yawOf(R)) : R));
  const velocities = motions.map(({ velocity: [x, y, z] }): Vec3 => [x, y, level ? 0 : z]);
  const inFrame = velocities.map((velocity, i) => applyTransposed(bases[i], velocity));
  const angles = slipAngles(inFrame, speed, faces);
  const [, pitch, yaw] = smooth({ times, values: angles }, SLIP_SMOOTHING);
  const frames = times.map((t, i) => mul(bases[i], mul(yawRotation(yaw.at(t)[0]), exp([0, pitch.at(t)[0], 0]))));
  const attitude = smooth({ times, values: withoutFlips(frames.map(toQuaternion)) }, times[1]);
  const [forward] = smooth({ times, values: frames.map((R, i) => [dot(column(R, 0), velocities[i])]) }, times[1]);
  return integrate(motions[0].p, attitude, forward, times);
}
