// When the filter inflates its covariance, it admits an error that its model says cannot have grown. The recursion
// would leave that error as a step, so it is spread over the seconds before.
import { addMat, fromColumns, type Mat3, mulTransposed } from '../../math/mat3.js';
import { scale, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import { bent } from './motion-error.js';
import type { Motion } from './segment.js';

/** About as long as the filter takes to notice a slow error. */
const DRIFT_SECONDS = 10;
/** Nothing says when the error grew. This is the mean square of an unknown share between 0 and 1. */
const SHARE_VARIANCE = 1 / 3;

export interface Drift {
  t: number;
  /** δθ, δp and δv at that time. */
  step: Float64Array;
}

export const reaches = (drift: Drift, t: number): boolean => t > drift.t - DRIFT_SECONDS;

function widened(P: Mat3, error: Vec3): Mat3 {
  const column = fromColumns(error, ZERO, ZERO);
  return addMat(P, mulTransposed(column, column), SHARE_VARIANCE);
}

/** Moves a knot from before the drift's end by its share of that drift. */
export function addDrift(
  knot: Motion & { t: number; positionCovariance: Mat3; rotationCovariance: Mat3 },
  { t, step }: Drift,
): void {
  const span = Math.min(DRIFT_SECONDS, t);
  const s = Math.max(1 - (t - knot.t) / span, 0);
  const doubt = Math.sqrt(s);
  Object.assign(knot, bent(knot, step, s, span), {
    positionCovariance: widened(knot.positionCovariance, scale(vec3(step, 3), doubt)),
    rotationCovariance: widened(knot.rotationCovariance, scale(vec3(step, 0), doubt)),
  });
}
