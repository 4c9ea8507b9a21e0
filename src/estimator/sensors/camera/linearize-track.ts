// One track's share of the update (paper, section 3.2). With V = L Lᵀ the ray's own information, the track's
// observations split into three rows that involve the landmark, y = Lᵀ δray + Y δx, and a remainder that does not: the
// Schur complement.
import type { Mat3 } from '../../../math/mat3.js';
import { type Drift, DRIFT_SIZE } from './drift-equations.js';
import type { LoadedTrack } from './loaded-track.js';
import { whitenRows } from './ray-equations.js';
import type { Ray } from './ray.js';

export interface TrackRows {
  L: Mat3;
  /** [Y y], three rows of the normal equations' width. */
  rows: Float64Array;
  /** Those rows, and then any that the track's drift explains. */
  explained: Float64Array;
}

export function linearizeTrack(track: LoadedTrack, ray: Ray, width: number, sizes?: Drift): TrackRows | undefined {
  const equations = track.linearize(ray, 'rayAndViews');
  if (!equations) return undefined;
  const drift = sizes && sizes.walk + sizes.offset > 0 ? track.driftEquations(sizes) : undefined;
  const rows = track.crossTerms(width, drift !== undefined);
  if (drift) for (let i = 0; i < DRIFT_SIZE; i++) equations.eliminate(drift.byRay(i), drift.gradient(i));
  const L = equations.factor();
  equations.gradient.forEach((value, i) => (rows[(i + 1) * width - 1] = value));
  whitenRows(L, rows, width);
  return Number.isFinite(L[7] + equations.cost)
    ? { L, rows: drift ? rows.subarray(0, 3 * width) : rows, explained: rows }
    : undefined;
}
