// A smoother follows every linear operation on the error state. The state is plain data, so its observer is kept beside it.
// Noise that is independent of all else, as in `allocate` and `addVariances`, tells nothing of the past and is not reported.
import type { Coupling } from '../../math/congruence.js';
import type { GainFactors, LinearSystem } from '../../math/kalman.js';
import type { Transform } from '../../math/se3.js';
import type { Vec3 } from '../../math/vec3.js';

/** A mode that an update has left frozen. */
export interface FrozenShare {
  /** The mode's error, in sigmas, is this vector's product with the state's error. */
  dual: Float64Array;
  /** The state's error for one sigma of the mode, before the update and after it. */
  before: Float64Array;
  after: Float64Array;
}

/**
 * Gives the observer's past to a copy of the state, which is known by its covariance.
 * @param entries where the copied entries lie in the copy; where they were, by default
 */
export type Branch = (covariance: object, entries?: readonly number[]) => void;

/** No method may change the state. */
export interface StateObserver {
  /** δx[target] += M δx[source], one after the other. */
  couple(couplings: readonly Coupling[]): void;
  /** The new entries from `offset` on are H δx[columns]. */
  augment(offset: number, columns: readonly number[], H: ArrayLike<number>): void;
  /** The `size` new entries from `offset` on equal those from `source` on. */
  duplicate(offset: number, source: number, size: number): void;
  /** δx[offset, offset + size) *= factor, which is 0 for entries that leave the state. */
  scale(offset: number, size: number, factor: number): void;
  /** δx += direction · δx[source]. It is called before the covariance changes. */
  shear(direction: Float64Array, source: number): void;
  /** δx += direction · noise */
  inflate(direction: Float64Array, variance: number): void;
  update(system: LinearSystem, gain: GainFactors, frozen: readonly FrozenShare[]): void;
  /** The estimates have moved by this correction, and their errors by these couplings. */
  correct(correction: Float64Array, couplings: readonly Coupling[]): void;
  /** The pose is about to become uncertain at once: because it may jump, or because it has been off for a while. */
  expectInflation(mayJump: boolean): void;
  /** Until the next step, each turn or shift of the world belongs to a change of frame. */
  expectFrameChange(): void;
  /** The estimates are about to be expressed in another frame, and their errors turned by these couplings. */
  changeFrame(T_new_old: Transform, couplings: readonly Coupling[]): void;
  /** The state is about to be copied: these entries, or all. Its covariance must be up to date. */
  branch(entries?: readonly number[]): Branch;
  /** The IMU is about to be advanced to the time `t`. Its readings are without their biases. */
  step(t: number, step: Record<'rate0' | 'rate1' | 'force0' | 'force1', Vec3>): void;
}

/** By covariance. It stays undefined in a thread that never smooths. */
let observers: WeakMap<object, StateObserver> | undefined;

export const observerOf = (covariance: object): StateObserver | undefined => observers?.get(covariance);

export function observe(covariance: object, observer: StateObserver): void {
  (observers ??= new WeakMap()).set(covariance, observer);
}
