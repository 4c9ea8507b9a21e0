// A landmark as a direction m and an inverse depth ρ from a fixed origin. A camera at p sees it along
// h = m + ρ (origin − p), which holds at infinity too. Its errors are two angles across m, and δρ.
import { addScaled, cross, norm, normalize, scale, sub, UNIT_X, UNIT_Z, type Vec3 } from '../../../math/vec3.js';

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
