// A Schmidt, or "consider", update. Along a frozen mode the calibration is not corrected, and nothing else is corrected
// through it. The covariance still counts the mode's error: P = (P given the mode) + the mode's share, and an update
// carries that share along as an unmodelled error.
import {
  addOuterProducts,
  type GainFactors,
  kalmanUpdate,
  type LinearSystem,
  type Update,
  type UpdateOptions,
} from '../../math/kalman.js';
import type { Covariance } from './covariance.js';
import { observerOf, type StateObserver } from './observer.js';
import type { Mode, State } from './state.js';

/** A unit vector of the error state. */
type Direction = { entry: number; weight: number }[];

const lengthOf = (mode: Mode): number => Math.hypot(...mode.flatMap(({ axis }) => axis));

/** The mode's direction; empty unless all of its values are estimated. */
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

/** The mode's standard deviation in units of its axes; 0 unless all of its values are estimated. */
export function sigmaOf({ covariance }: State, mode: Mode): number {
  const direction = directionOf(mode);
  const variance = along(direction, covarianceWith(covariance, direction));
  return variance > 0 ? Math.sqrt(variance) / lengthOf(mode) : 0;
}

/** The share of a frozen mode's variance that is taken out of P. The remainder keeps P positive definite. */
const SET_ASIDE = 1 - 1e-6;

/**
 * The state's error for one sigma of each frozen mode, given the modes before it.
 * @param kept gets the direction of each mode that has a share
 */
function frozenShares({ frozen, covariance }: State, kept?: Direction[]): Float64Array[] {
  const shares: Float64Array[] = [];
  for (const direction of frozen.map(directionOf)) {
    const share = covarianceWith(covariance, direction);
    for (const earlier of shares) {
      const overlap = along(direction, earlier);
      for (let j = 0; j < share.length; j++) share[j] -= overlap * earlier[j];
    }
    const variance = along(direction, share);
    if (!(variance > 0)) continue;
    shares.push(share.map((value) => value * Math.sqrt(SET_ASIDE / variance)));
    kept?.push(direction);
  }
  return shares;
}

/** For each share, the vector that P turns into it. */
function dualsOf(directions: Direction[], shares: Float64Array[]): Float64Array[] {
  const duals: Float64Array[] = [];
  directions.forEach((direction, i) => {
    const dual = new Float64Array(shares[i].length);
    for (const { entry, weight } of direction) dual[entry] += weight;
    duals.forEach((earlier, k) => {
      const overlap = along(direction, shares[k]);
      for (let j = 0; j < dual.length; j++) dual[j] -= overlap * earlier[j];
    });
    const factor = SET_ASIDE / along(direction, shares[i]);
    duals.push(dual.map((value) => value * factor));
  });
  return duals;
}

function updateObserved(
  state: State,
  system: LinearSystem,
  options: UpdateOptions,
  observer: StateObserver,
): Update | undefined {
  const directions: Direction[] = [];
  const before = frozenShares(state, directions);
  const after = before.map((share) => share.slice());
  let gain: GainFactors | undefined;
  const result = updateWithout(after, state, system, { ...options, onGain: (factors) => (gain = factors) });
  const frozen = dualsOf(directions, before).map((dual, i) => ({ dual, before: before[i], after: after[i] }));
  if (gain) observer.update(system, gain, frozen);
  return result;
}

/** kalmanUpdate on the state's covariance, with the frozen modes left as they are. */
export function updateWithFrozenModes(state: State, system: LinearSystem, options: UpdateOptions): Update | undefined {
  const observer = observerOf(state.covariance);
  if (observer) return updateObserved(state, system, options, observer);
  return updateWithout(frozenShares(state), state, system, options);
}

/** Sets the shares aside for the update, which changes them in place. */
function updateWithout(
  unmodelled: Float64Array[],
  state: State,
  system: LinearSystem,
  options: UpdateOptions,
): Update | undefined {
  const { data, dimension } = state.covariance;
  if (state.frozen.length === 0) return kalmanUpdate(data, dimension, system, options);
  addOuterProducts(data, dimension, unmodelled, -1);
  const result = kalmanUpdate(data, dimension, system, { ...options, unmodelled });
  addOuterProducts(data, dimension, unmodelled, 1);
  return result;
}
