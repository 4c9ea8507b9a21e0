// A stored map's surfaces are surfels: small pieces of planes. Those of a grid stand upright, and have no height.
import type { Vec3 } from '../math/vec3.js';

/**
 * Where each field lies in a surfel's record. `scatter` is the variance of the surface across the plane, and `tilt`
 * the variance of the normal's direction.
 */
export const SURFEL = { centre: 0, normal: 3, scatter: 6, tilt: 7, size: 8 } as const;

/** In place of a record's start, where no surfel is near. */
export const NONE = -1;

/** A post or a bush has no normal to speak of, but it does fix a place, so its tilt counts as at most this. */
const MOST_TILT = 0.02;

interface TypedArrayClass<Array> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: SharedArrayBuffer): Array;
}

/** An array that crosses to another thread without a copy. */
export const sharedArray = <Array>(Class: TypedArrayClass<Array>, length: number): Array =>
  new Class(new SharedArrayBuffer(length * Class.BYTES_PER_ELEMENT));

export interface PlaneFit {
  centre: Vec3;
  normal: Vec3;
  /** The variance of the points across the plane, and along its narrower direction. */
  scatter: number;
  spread: number;
  count: number;
}

export function writeSurfel(
  surfels: Float32Array,
  at: number,
  { centre, normal, scatter, spread, count }: PlaneFit,
): void {
  for (let axis = 0; axis < 3; axis++) {
    surfels[at + SURFEL.centre + axis] = centre[axis];
    surfels[at + SURFEL.normal + axis] = normal[axis];
  }
  surfels[at + SURFEL.scatter] = scatter;
  surfels[at + SURFEL.tilt] = Math.min(scatter / (count * spread), MOST_TILT);
}
