// Along a held mode the calibration is taken as true, so that nothing can pull it or anything else through it. The
// covariance still counts what its error does to the state: P = (P given the mode) + its share, and an update passes
// that share on as it would any error that it does not know of.
import {
  addOuterProducts,
  kalmanUpdate,
  type LinearSystem,
  type Update,
  type UpdateOptions,
} from '../../math/kalman.js';
import type { Covariance } from './covariance.js';
import type { Mode, State } from './state.js';

/** A unit vector of the error state. */
type Direction = { entry: number; weight: number }[];

const lengthOf = (mode: Mode): number => Math.hypot(...mode.flatMap(({ axis }) => axis));

/** Empty unless all of its values are estimated. */
function directionOf(mode: Mode): Direction {
  if (!mode.every(({ parameter }) => parameter.block)) return [];
  const length = lengthOf(mode);
  return mode.flatMap(({ parameter: { block }, axis }) =>
    axis.map((value, i) => ({ entry: (block?.offset ?? 0) + i, weight: value / length })),
  );
}

/** P times the direction. */
function covarianceWith({ data, dimension: n }: Covariance, direction: Direction): Float64Array {
  const product = new Float64Array(n);
  for (const { entry, weight } of direction) for (let j = 0; j < n; j++) product[j] += weight * data[entry * n + j];
  return product;
}

const along = (direction: Direction, vector: Float64Array): number =>
  direction.reduce((sum, { entry, weight }) => sum + weight * vector[entry], 0);

/** In units of the mode's axes; 0 unless all are estimated. */
export function sigmaOf({ covariance }: State, mode: Mode): number {
  const direction = directionOf(mode);
  const variance = along(direction, covarianceWith(covariance, direction));
  return variance > 0 ? Math.sqrt(variance) / lengthOf(mode) : 0;
}

/** Of a held mode's variance. The rest keeps the covariance positive definite. */
const SET_ASIDE = 1 - 1e-6;

/** The state's error for one sigma of each held mode, given those before it. */
function heldShares({ held, covariance }: State): Float64Array[] {
  const shares: Float64Array[] = [];
  for (const direction of held.map(directionOf)) {
    const share = covarianceWith(covariance, direction);
    for (const earlier of shares) {
      const overlap = along(direction, earlier);
      for (let j = 0; j < share.length; j++) share[j] -= overlap * earlier[j];
    }
    const variance = along(direction, share);
    if (variance > 0) shares.push(share.map((value) => value * Math.sqrt(SET_ASIDE / variance)));
  }
  return shares;
}

/** kalmanUpdate on the state's covariance. */
export function updateSparingHeld(state: State, system: LinearSystem, options: UpdateOptions): Update | undefined {
  const { data, dimension } = state.covariance;
  if (state.held.length === 0) return kalmanUpdate(data, dimension, system, options);
  const unmodelled = heldShares(state);
  addOuterProducts(data, dimension, unmodelled, -1);
  const result = kalmanUpdate(data, dimension, system, { ...options, unmodelled });
  addOuterProducts(data, dimension, unmodelled, 1);
  return result;
}
