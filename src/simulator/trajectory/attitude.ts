// Orientations as splines of a quaternion's four components, which have no gimbal lock.
import { fromQuaternion, type Quaternion } from '../../math/so3.js';
import { addScaled, cross, dot, scale, type Vec3, vec3 } from '../../math/vec3.js';
import type { Motion } from './motion.js';
import type { Spline } from './spline.js';

export type Attitude = Pick<Motion, 'R' | 'angularVelocity' | 'angularAcceleration'>;

const dot4 = (a: readonly number[], b: readonly number[]): number => dot(vec3(a), vec3(b)) + a[3] * b[3];

/** q and -q are one rotation: each takes the sign that is nearer to the one before. */
export function withoutFlips(quaternions: Quaternion[]): number[][] {
  let previous: readonly number[] = quaternions[0];
  return quaternions.map((q) => {
    const factor = (dot4(q, previous) < 0 ? -1 : 1) / Math.hypot(...q);
    return (previous = q.map((value) => factor * value));
  });
}

/** The splines' quaternion need not have unit length: ω = 2 vec(q* q') / |q|². */
export function attitudeAt(splines: Spline[], t: number): Attitude {
  const components = splines.map((spline) => spline.at(t));
  const [q, rate, change] = [0, 1, 2].map((order) => components.map((derivatives) => derivatives[order]));
  const k = 2 / dot4(q, q);
  const inFrame = (d: number[]): Vec3 =>
    scale(addScaled(addScaled(cross(vec3(d), vec3(q)), vec3(d), q[3]), vec3(q), -d[3]), k);
  const angularVelocity = inFrame(rate);
  const angularAcceleration = addScaled(inFrame(change), angularVelocity, -k * dot4(q, rate));
  return { R: fromQuaternion(q), angularVelocity, angularAcceleration };
}
