// Follows one filter, and cuts what it does into segments.
import type { ObservedFilter } from '../../estimator/filter/observer.js';
import { isInEnu } from '../../estimator/fusion/published-frame.js';
import type { Covariance } from '../../estimator/state/covariance.js';
import { type Branch, type FrozenShare, observe, type StateObserver } from '../../estimator/state/observer.js';
import { LAYOUT, peekImuCovariance } from '../../estimator/state/state.js';
import type { Coupling } from '../../math/congruence.js';
import type { GainFactors, LinearSystem } from '../../math/kalman.js';
import { applyTransposed, column, IDENTITY } from '../../math/mat3.js';
import { compose, fromRows, IDENTITY_TRANSFORM, type Transform } from '../../math/se3.js';
import { SAME_INSTANT } from '../../math/time.js';
import { addScaled, cross, sub, UNIT_Z, vec3, ZERO } from '../../math/vec3.js';
import { looseFactor, pick, pickRows, range, solveLower } from './matrix.js';
import { addExcess } from './motion-error.js';
import { PastVariables } from './past-variables.js';
import type { SegmentStore } from './segment-store.js';
import { FRAME_SIZE, type Knot, KNOT_SIZE } from './segment.js';

/** Seconds. In this time even a cheap IMU leaves the path between two known knots by less than a millimetre. */
const KNOT_SPACING = 0.25;
const MOST_KNOTS = 10;
const KNOT_ENTRIES = range(0, KNOT_SIZE);

/** How a segment continues the one before it. */
interface Link {
  previous?: number;
  T_world_start: Transform;
  /** These entries of the state are `factor` times the link's whitened variables. */
  entries: readonly number[];
  factor: Float64Array;
}

const entriesIn = ({ blocks }: Covariance): number[] => blocks.flatMap(({ offset, size }) => range(offset, size));

const noCorrections = (): Knot['corrections'] => ({
  sum: new Float64Array(KNOT_SIZE),
  excess: new Float64Array(KNOT_SIZE),
});

/** Whether nothing has tied the filter's past to the global frame, so that a change of frame moves that past too. */
function isPastFree({ context, status, memory }: ObservedFilter): boolean {
  if (status.frame === 'local' || status.frame !== context.globalFrame) return true;
  // A pose that the user gave is only a guess until the scans confirm it.
  return status.isGiven && !context.measuresPosition && memory.localizer?.tracking.isConfirmed === false;
}

export class ForwardPass implements StateObserver {
  /** A copy's pass is made before its filter is, which sets this before the copy does more than clone its pose. */
  filter!: ObservedFilter;
  readonly #store: SegmentStore;
  #link!: Link;
  #linkSize = 0;
  #past!: PastVariables;
  #knots: Knot[] = [];
  #steps: number[] = [];
  #corrections = noCorrections();
  #isInflated = false;
  #mayJump = false;
  /** Whether the turns and shifts of the world at this instant move the past. */
  #movesPast = false;

  /** Observes a filter that has no past. */
  static start(store: SegmentStore, { trajectory: { state } }: ObservedFilter): ForwardPass {
    // Turns about a far origin would cost digits.
    const T_world_start = { R: IDENTITY, p: state.imu.p };
    return new ForwardPass(store, state.covariance, { T_world_start, entries: [], factor: new Float64Array(0) });
  }

  private constructor(store: SegmentStore, covariance: object, link: Link) {
    this.#store = store;
    this.#open(link);
    observe(covariance, this);
  }

  couple(couplings: readonly Coupling[]): void {
    this.#past.couple(couplings, this.#covariance.dimension);
  }

  augment(offset: number, columns: readonly number[], H: ArrayLike<number>): void {
    this.#past.augment(offset, columns, H);
  }

  duplicate(offset: number, source: number, size: number): void {
    this.#past.duplicate(offset, source, size);
  }

  scale(offset: number, size: number, factor: number): void {
    this.#past.scale(offset, size, factor);
  }

  shear(direction: Float64Array, entry: number): void {
    if (this.#movesPast) {
      const withState = pickRows(this.#covariance.data, direction.length, [entry]);
      this.#past.addError(this.#frameResponse(direction), { variance: withState[entry], withState, entry });
    }
    this.#past.shear(direction, entry);
  }

  inflate(direction: Float64Array, variance: number): void {
    if (!this.#movesPast || variance === 0) return;
    this.#past.addError(this.#frameResponse(direction), { variance, withState: direction.map((x) => variance * x) });
  }

  update(system: LinearSystem, gain: GainFactors, frozen: readonly FrozenShare[]): void {
    this.#past.update(system, gain, frozen);
  }

  correct(correction: Float64Array, couplings: readonly Coupling[]): void {
    const { sum, excess } = this.#corrections;
    addExcess(excess, correction, sum);
    for (let i = 0; i < KNOT_SIZE; i++) sum[i] += correction[i];
    this.couple(couplings);
  }

  expectInflation(mayJump: boolean): void {
    if (this.#knots.length > 0) this.close();
    this.#isInflated = true;
    this.#mayJump ||= mayJump;
  }

  expectFrameChange(): void {
    this.#movesPast = isPastFree(this.filter);
    this.expectInflation(!this.#movesPast);
  }

  changeFrame(T_new_old: Transform, couplings: readonly Coupling[]): void {
    this.expectFrameChange();
    if (this.#movesPast) this.#link.T_world_start = compose(T_new_old, this.#link.T_world_start);
    this.couple(couplings);
  }

  branch(copied?: readonly number[]): Branch {
    this.close();
    const { previous, T_world_start, entries, factor: whole } = this.#link;
    const factor = copied
      ? pickRows(
          whole,
          entries.length,
          copied.map((entry) => entries.indexOf(entry)),
        )
      : whole;
    const store = this.#store;
    return (covariance, places = copied ?? entries) =>
      void new ForwardPass(store, covariance, { previous, T_world_start, entries: places, factor });
  }

  step(t: number, { rate0, rate1, force0, force1 }: Parameters<StateObserver['step']>[1]): void {
    const { imu, transition } = this.filter.trajectory.state;
    const newest = this.#knots.at(-1);
    // A knot waits until the filter has brought its covariance up to date, which it does ten times a second.
    const isDue = newest && transition.seconds === 0 && imu.t - newest.t > KNOT_SPACING - SAME_INSTANT;
    if (isDue && this.#knots.length === MOST_KNOTS - 1) this.close();
    if (isDue || !newest) this.#addKnot();
    this.#movesPast = false;
    this.#steps.push(t, ...rate0, ...rate1, ...force0, ...force1);
  }

  /** Ends the segment at the present, starts the next, and returns the ended one's place in the store. */
  close(): number {
    this.#addKnot();
    const [past, knots, linkSize, P] = [this.#past, this.#knots, this.#linkSize, this.#covariance];
    const { gravity, rig } = this.filter.context;
    const { T_world_start } = this.#link;
    const variables = range(0, linkSize + KNOT_SIZE * knots.length);
    const entries = entriesIn(P);
    // In whitened variables no sum cancels, as it would for a position that a fix takes from 100 m to 1 cm.
    const factor = looseFactor(pick(P.data, P.dimension, entries), entries.length);
    const gain = new Float64Array((FRAME_SIZE + entries.length) * variables.length);
    this.#writeFrameGain(gain, variables.length);
    gain.set(
      solveLower(factor, past.crossCovariance(entries, variables), variables.length),
      FRAME_SIZE * variables.length,
    );
    const change = past.covarianceChange;
    knots.forEach((knot, k) => {
      const own = pick(change, past.width, this.#variablesOf(k));
      knot.covariance = knot.covariance.map((value, i) => value + own[i]);
    });
    const previous = this.#store.add({
      previous: this.#link.previous,
      linkSize,
      knots,
      correction: past.correction.slice(0, variables.length),
      linkChange: pick(change, past.width, range(0, linkSize)),
      gain,
      T_world_start,
      isInflated: this.#isInflated,
      mayJump: this.#mayJump,
      gravity: vec3(gravity),
      T_imu_body: rig.T_imu_body ? fromRows(rig.T_imu_body) : IDENTITY_TRANSFORM,
    });
    this.#open({ previous, T_world_start, entries, factor });
    return previous;
  }

  get #covariance(): Covariance {
    return this.filter.trajectory.state.covariance;
  }

  #open(link: Link): void {
    const { entries, factor } = (this.#link = link);
    this.#linkSize = FRAME_SIZE + (entries.length > 0 ? factor.length / entries.length : 0);
    this.#past = new PastVariables(this.#linkSize + KNOT_SIZE * MOST_KNOTS);
    if (entries.length > 0) this.#past.define(FRAME_SIZE, entries, factor);
    this.#knots = [];
    this.#isInflated = this.#mayJump = false;
  }

  #variablesOf(knot: number): number[] {
    return range(this.#linkSize + KNOT_SIZE * knot, KNOT_SIZE);
  }

  #addKnot(): void {
    const { filter } = this;
    const { state } = filter.trajectory;
    const { t, R, p, v } = state.imu;
    const [P, index] = [state.covariance, this.#knots.length];
    const entries = range(0, P.dimension);
    this.#past.define(this.#variablesOf(index)[0], entries, pick(P.data, P.dimension, entries, KNOT_ENTRIES));
    const present = peekImuCovariance(state);
    const covariance = pick(present.data, present.dimension, KNOT_ENTRIES);
    this.#knots.push({
      t,
      R,
      p,
      v,
      covariance,
      filtered: covariance.slice(),
      withPrevious: index > 0 ? this.#past.crossCovariance(KNOT_ENTRIES, this.#variablesOf(index - 1)) : undefined,
      T_enu_level: isInEnu(filter) ? filter.context.level.T_enu_level : undefined,
      steps: Float64Array.from(this.#steps),
      corrections: this.#corrections,
    });
    this.#steps = [];
    this.#corrections = noCorrections();
  }

  /** The frame's variables for a move of the world, which the IMU's entries of `direction` show. */
  #frameResponse(direction: Float64Array): Float64Array {
    const { R, p: origin } = this.#link.T_world_start;
    const yaw = direction[LAYOUT.rotation + 2];
    const swing = cross(UNIT_Z, sub(origin, this.filter.trajectory.state.imu.p));
    const response = new Float64Array(this.#past.width);
    response.set([yaw, ...applyTransposed(R, addScaled(vec3(direction, LAYOUT.position), swing, yaw))]);
    return response;
  }

  /** The first rows of the gain. The frame's variables pass through, and they turn and shift each knot. */
  #writeFrameGain(gain: Float64Array, width: number): void {
    const { R, p: origin } = this.#link.T_world_start;
    for (let i = 0; i < FRAME_SIZE; i++) gain[i * (width + 1)] = 1;
    this.#knots.forEach(({ p, v }, k) => {
      const [first] = this.#variablesOf(k);
      gain.set([...UNIT_Z, ...cross(UNIT_Z, sub(p, origin)), ...cross(UNIT_Z, v)], first);
      for (let axis = 0; axis < 3; axis++) gain.set([...ZERO, ...column(R, axis)], (1 + axis) * width + first);
    });
  }
}
