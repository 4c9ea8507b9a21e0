import { coupleCovariance, coupleVector, type Coupling } from '../../math/congruence.js';
import type { LinearSystem, Update, UpdateOptions } from '../../math/kalman.js';
import { moveEstimates } from './correct.js';
import { extendTrend, varianceOfTrend } from './correction-trend.js';
import { type Block, floorVariances } from './covariance.js';
import { updateWithFrozenModes } from './frozen-modes.js';
import { observerOf } from './observer.js';
import { type State, syncCovariance } from './state.js';

/** No sigma falls below 1e-8 of its unit, where rounding could turn a variance negative. */
const LEAST_VARIANCE = 1e-16;

/** x ← x ⊞ correction, for the estimates and their covariance. */
export function correct(state: State, correction: Float64Array): Coupling[] {
  const { data, dimension } = syncCovariance(state);
  const couplings = moveEstimates(state, correction);
  coupleCovariance(data, dimension, couplings);
  floorVariances(state.covariance, LEAST_VARIANCE);
  observerOf(state.covariance)?.correct(correction, couplings);
  return couplings;
}

/** The update of the covariance, whose correction also goes into the state's trends. */
function solve(state: State, system: LinearSystem, options: UpdateOptions): Update | undefined {
  const { trends, covariance } = state;
  if (!trends || options.meanOnly) return updateWithFrozenModes(state, system, options);
  const before = trends.map((trend) => varianceOfTrend(covariance, trend));
  const result = updateWithFrozenModes(state, system, options);
  const correction = result?.correction;
  if (correction) trends.forEach((trend, k) => extendTrend(trend, covariance, correction, before[k]));
  return result;
}

/** One Kalman update; see kalmanUpdate. */
export function update(state: State, system: LinearSystem, weigh?: UpdateOptions['weigh']): Update | undefined {
  syncCovariance(state);
  const result = solve(state, system, { weigh });
  if (result?.correction) correct(state, result.correction);
  return result;
}

/**
 * An update that may be linearised again nearer to its solution. A step moves the estimates there and leaves the
 * covariance as it was; the offset records how far the estimates then are from the prior's mean.
 */
export class IteratedUpdate {
  readonly #state: State;
  #offset: Float64Array;

  constructor(state: State) {
    this.#state = state;
    this.#offset = new Float64Array(syncCovariance(state).dimension);
  }

  /** The estimates minus the prior's mean. */
  get offset(): Float64Array {
    return this.#offset;
  }

  /** Takes in a block that was added to the state meanwhile. */
  extend(block: Block, offset: ArrayLike<number>): void {
    const widened = new Float64Array(this.#state.covariance.dimension);
    widened.set(this.#offset);
    widened.set(offset, block.offset);
    this.#offset = widened;
  }

  /** Moves the estimates to the posterior of `system`. */
  step(system: LinearSystem): Update | undefined {
    return this.#solve(system, { meanOnly: true });
  }

  /** Ends the update with `system`. Without one, or if it is rejected, the estimates go back to the prior. */
  finish(system?: LinearSystem, weigh?: UpdateOptions['weigh']): Update | undefined {
    const result = system && this.#solve(system, { weigh });
    if (!result?.correction && this.#offset.some((value) => value !== 0))
      this.#moveTo(new Float64Array(this.#offset.length));
    return result;
  }

  #solve(system: LinearSystem, options: UpdateOptions): Update | undefined {
    const residual = priorResidual(system, this.#offset);
    const result = solve(this.#state, { ...system, residual }, options);
    if (result?.correction) this.#moveTo(result.correction);
    return result;
  }

  #moveTo(fromPrior: Float64Array): void {
    const couplings = correct(
      this.#state,
      fromPrior.map((value, i) => value - this.#offset[i]),
    );
    this.#offset = fromPrior.slice();
    coupleVector(this.#offset, couplings);
  }
}

/** The residual that the same linearisation gives at the prior's mean. */
export function priorResidual(
  { columns, H, residual }: Omit<LinearSystem, 'noise'>,
  offset: Float64Array,
): Float64Array {
  const shifted = Float64Array.from(residual);
  const k = columns.length;
  columns.forEach((column, j) => {
    if (offset[column] !== 0) for (let i = 0; i < shifted.length; i++) shifted[i] += H[i * k + j] * offset[column];
  });
  return shifted;
}
