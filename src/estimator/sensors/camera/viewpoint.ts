import type { Lens } from '../../../math/lens.js';
import type { Mat3 } from '../../../math/mat3.js';
import { arena } from '../../../math/track-kernels.js';
import * as LAYOUT from '../../../math/track-layout.js';
import type { Vec3 } from '../../../math/vec3.js';

/** A camera at one instant, as triangulation needs it. */
export interface Viewpoint {
  R: Mat3;
  p: Vec3;
  lens: Lens;
  /**
   * One pixel coordinate has the variance `variance` + `parallaxVariance` × inverse depth². Both include the
   * interpolation error.
   */
  variance: number;
  parallaxVariance: number;
  /** Where the kernels' copy starts in the arena. The viewpoint is of no use once the arena is cleared. */
  record: number;
}

/** A track's observations: u and v in `pixels` for each view. */
export interface Observations<ViewType extends Viewpoint> {
  views: ViewType[];
  pixels: number[];
}

/** Copies a viewpoint into the arena, and returns its `record`. */
export function storeViewpoint(
  { R, p }: Pick<Viewpoint, 'R' | 'p'>,
  lens: Lens,
  variance: number,
  parallaxVariance: number,
): number {
  const record = arena.allocate(LAYOUT.VIEW_SUMS);
  arena.write(record + LAYOUT.VIEW_R, R);
  arena.write(record + LAYOUT.VIEW_P, p);
  const { numbers } = arena;
  for (let i = 0; i < lens.values.length; i++) numbers[record + LAYOUT.VIEW_LENS + i] = lens.values[i];
  numbers[record + LAYOUT.VIEW_IS_FISHEYE] = lens.model === 'fisheye' ? 1 : 0;
  numbers[record + LAYOUT.VIEW_VARIANCE] = variance;
  numbers[record + LAYOUT.VIEW_PARALLAX_VARIANCE] = parallaxVariance;
  return record;
}
