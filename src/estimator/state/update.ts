import { type Coupling, coupleCovariance, coupleVector } from '../../math/congruence.js';
import { type LinearSystem, type Update, type UpdateOptions } from '../../math/kalman.js';
import { moveEstimates } from './correct.js';
import { type Block, floorVariances } from './covariance.js';
import { updateSparingHeld } from './hold.js';
import { settle, type State } from './state.js';

/** No sigma falls below 1e-8 of its unit, where rounding could turn a variance negative. */
const LEAST_VARIANCE = 1e-16;

/** x ← x ⊞ correction, for the estimates and their covariance. */
export function correct(state: State, correction: Float64Array): Coupling[] {
  const { data, dimension } = settle(state);
  const couplings = moveEstimates(state, correction);
  coupleCovariance(data, dimension, couplings);
  floorVariances(state.covariance, LEAST_VARIANCE);
  return couplings;
}

/** One Kalman update; see kalmanUpdate. */
export function update(state: State, system: LinearSystem, weigh?: UpdateOptions['weigh']): Update | undefined {
  settle(state);
  const result = updateSparingHeld(state, system, { weigh });
  if (result?.correction) correct(state, result.correction);
  return result;
}

/**
 * An update that may be linearised again nearer to its answer. A step moves the estimates there and leaves the
 * covariance as wide as it was; the offset remembers where the prior's mean has stayed behind.
 */
export class IteratedUpdate {
  readonly #state: State;
  #offset: Float64Array;

  constructor(state: State) {
    this.#state = state;
    this.#offset = new Float64Array(settle(state).dimension);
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

  /** Ends the update with `system`; with none, or if it is not taken, the estimates go back to the prior. */
  finish(system?: LinearSystem, weigh?: UpdateOptions['weigh']): Update | undefined {
    const result = system && this.#solve(system, { weigh });
    if (!result?.correction && this.#offset.some((value) => value !== 0))
      this.#moveTo(new Float64Array(this.#offset.length));
    return result;
  }

  #solve(system: LinearSystem, options: UpdateOptions): Update | undefined {
    const residual = priorResidual(system, this.#offset);
    const result = updateSparingHeld(this.#state, { ...system, residual }, options);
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
