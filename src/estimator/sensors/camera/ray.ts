// A landmark as a direction m and an inverse depth ρ from a fixed origin. A camera at p sees it along
// h = m + ρ (origin − p), which holds at infinity too. Its errors are two angles across m, and δρ.
import { PROJECTION_SIZE, projectInto } from '../../../math/lens.js';
import { addScaled, cross, norm, normalize, scale, sub, UNIT_X, UNIT_Z, type Vec3 } from '../../../math/vec3.js';
import type { Viewpoint } from './views.js';

export interface Ray {
  origin: Vec3;
  direction: Vec3;
  inverseDepth: number;
  /** Unit vectors across the direction. */
  first: Vec3;
  second: Vec3;
}

export function rayAlong(origin: Vec3, direction: Vec3, inverseDepth: number): Ray {
  const first = normalize(cross(direction, Math.abs(direction[2]) < 0.9 ? UNIT_Z : UNIT_X));
  return { origin, direction, inverseDepth, first, second: cross(direction, first) };
}

export function rayTo(origin: Vec3, point: Vec3): Ray {
  const offset = sub(point, origin);
  const inverseDepth = 1 / norm(offset);
  return rayAlong(origin, scale(offset, inverseDepth), inverseDepth);
}

export const pointOf = ({ origin, direction, inverseDepth }: Ray): Vec3 =>
  addScaled(origin, direction, 1 / inverseDepth);

export const moveRay = (ray: Ray, step: Vec3): Ray =>
  rayAlong(
    ray.origin,
    normalize(addScaled(addScaled(ray.direction, ray.first, step[0]), ray.second, step[1])),
    ray.inverseDepth + step[2],
  );

/** Where each part of one row of a sighting lies, and the row's length. */
export const ROW = { residual: 0, byRay: 1, byRotation: 4, byPosition: 7, size: 10 } as const;
/** After the rows of u and v come the point in the camera's frame, and the weight. */
export const IN_CAMERA = 2 * ROW.size;
export const WEIGHT = IN_CAMERA + 3;
export const SIGHTING_SIZE = WEIGHT + 1;

const projection = new Float64Array(PROJECTION_SIZE);

/** Writes the residuals of one observation and the derivatives of its prediction, all in sigmas. False if it cannot be seen. */
export function sightInto(ray: Ray, view: Viewpoint, u: number, v: number, out: Float64Array): boolean {
  const { R, p } = view;
  const { origin, direction, first, second, inverseDepth: ρ } = ray;
  const bx = origin[0] - p[0];
  const by = origin[1] - p[1];
  const bz = origin[2] - p[2];
  const hx = direction[0] + ρ * bx;
  const hy = direction[1] + ρ * by;
  const hz = direction[2] + ρ * bz;
  const x = (out[IN_CAMERA] = R[0] * hx + R[3] * hy + R[6] * hz);
  const y = (out[IN_CAMERA + 1] = R[1] * hx + R[4] * hy + R[7] * hz);
  const z = (out[IN_CAMERA + 2] = R[2] * hx + R[5] * hy + R[8] * hz);
  if (!projectInto(view.lens, x, y, z, projection)) return false;
  const weight = (out[WEIGHT] = 1 / Math.sqrt(view.variance + view.parallaxVariance * ρ * ρ));
  for (let at = 0, j = 2; j < PROJECTION_SIZE; at += ROW.size, j += 3) {
    // The derivative by h, in the world.
    const ax = weight * (R[0] * projection[j] + R[1] * projection[j + 1] + R[2] * projection[j + 2]);
    const ay = weight * (R[3] * projection[j] + R[4] * projection[j + 1] + R[5] * projection[j + 2]);
    const az = weight * (R[6] * projection[j] + R[7] * projection[j + 1] + R[8] * projection[j + 2]);
    out[at] = weight * (at === 0 ? u - projection[0] : v - projection[1]);
    out[at + 1] = ax * first[0] + ay * first[1] + az * first[2];
    out[at + 2] = ax * second[0] + ay * second[1] + az * second[2];
    out[at + 3] = ax * bx + ay * by + az * bz;
    out[at + 4] = ay * hz - az * hy;
    out[at + 5] = az * hx - ax * hz;
    out[at + 6] = ax * hy - ay * hx;
    out[at + 7] = -ρ * ax;
    out[at + 8] = -ρ * ay;
    out[at + 9] = -ρ * az;
  }
  return true;
}
