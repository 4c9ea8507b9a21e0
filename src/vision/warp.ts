import { type Lens, projectInto, PROJECTION_SIZE } from '../math/lens.js';
import { apply, type Mat3 } from '../math/mat3.js';
import { cross, dot, type Vec3 } from '../math/vec3.js';

/** A linear map of pixel offsets, row-major. */
export type Warp = readonly [number, number, number, number];

export const NO_WARP: Warp = [1, 0, 0, 1];

/** A B */
export const chain = (A: Warp, B: Warp): Warp => [
  A[0] * B[0] + A[1] * B[2],
  A[0] * B[1] + A[1] * B[3],
  A[2] * B[0] + A[3] * B[2],
  A[2] * B[1] + A[3] * B[3],
];

export function inverse(A: Warp): Warp {
  const k = 1 / (A[0] * A[3] - A[1] * A[2]);
  return [k * A[3], -k * A[1], -k * A[2], k * A[0]];
}

/** The largest factor by which any direction is stretched or squeezed: 1 for a rotation, not finite for a mirror. */
export function strain(A: Warp): number {
  const turning = Math.sqrt((A[0] + A[3]) ** 2 + (A[2] - A[1]) ** 2) / 2;
  const shearing = Math.sqrt((A[0] - A[3]) ** 2 + (A[2] + A[1]) ** 2) / 2;
  return Math.max(turning + shearing, 1 / Math.max(turning - shearing, 0));
}

const J = new Float64Array(PROJECTION_SIZE);

/** How the surroundings of a distant point change from one lens to another, turned by R_to_from. */
export function warpBetween(from: Lens, ray: Vec3, R_to_from: Mat3, to: Lens): Warp {
  if (!projectInto(from, ray[0], ray[1], ray[2], J)) return NO_WARP;
  // The steps of the ray that move its pixel along u alone and along v alone, each `size` pixels long.
  const alongU = cross([J[5], J[6], J[7]], ray);
  const alongV = cross(ray, [J[2], J[3], J[4]]);
  const size = dot([J[2], J[3], J[4]], alongU);
  const [turned, p, q] = [apply(R_to_from, ray), apply(R_to_from, alongU), apply(R_to_from, alongV)];
  if (!projectInto(to, turned[0], turned[1], turned[2], J)) return NO_WARP;
  const [byU, byV]: Vec3[] = [
    [J[2], J[3], J[4]],
    [J[5], J[6], J[7]],
  ];
  return [dot(byU, p) / size, dot(byU, q) / size, dot(byV, p) / size, dot(byV, q) / size];
}
