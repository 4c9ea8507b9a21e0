// Decides how much of a sensor's measurement a filter takes, and keeps the agreement of each of the sensor's sources.
import { boundsDrift, type ObservedState } from '../../context/sensor-traits.js';
import { inflateState } from '../../state/world.js';
import type { FilterParts } from '../filter-parts.js';
import { gateRatio, gateWeight, REJECTION_RATIO } from '../gate.js';
import { type Measurement, type Row, withRowScale } from '../measurement.js';
import { type Agreement, isDisagreeing, judge, type PoseOffset } from './agreement.js';
import { inflationFor, velocityInflation } from './inflation.js';
import { agreementOf, isBacked, isDiscredited, isExcluded, isFrozen, sensorsWithDatum } from './sources.js';

/** Of a measurement of position, the row that is the height. */
const HEIGHT_ROW = 2;
/** A height that is left out gets a sigma of this many times its residual, so that it has no effect. */
const IGNORED = 1e4;
/** The least gate weight for a velocity's first measurement outside the gate. Noise often strays that far, but seldom twice. */
const FIRST_WEIGHT = 0.5;
/** A position whose variance falls by this factor is of another quality than those before it, as when RTK returns. */
const FAR_BETTER = 9;
/** An excluded position comes back with the first measurement that fits. Other states fit by chance, and must for this long. */
const READMISSION_SECONDS = 0.39;
/** The factor on that time for each relapse, and the most seconds that it comes to. */
const RELAPSE = { factor: 4, longest: 10 };

export class SensorJudge {
  readonly #filter: FilterParts;
  readonly #sensor: string;

  constructor(filter: FilterParts, sensor: string) {
    this.#filter = filter;
    this.#sensor = sensor;
  }

  get mainState(): ObservedState {
    return this.#filter.context.mainStateOf(this.#sensor);
  }

  agreement(state = this.mainState): Agreement {
    return agreementOf(this.#filter, { sensor: this.#sensor, state });
  }

  /** Inflates the covariance if a fault hypothesis says that the filter is wrong and this source is right. */
  believe(state: ObservedState, measurement?: Measurement): void {
    const agreement = this.agreement(state);
    if (!agreement.isBelieved) return;
    const { now, state: estimate } = this.#filter.trajectory;
    const seconds = now - (agreement.disagreement?.since ?? now);
    const inflation = measurement ? inflationFor(state, measurement, seconds) : velocityInflation(estimate);
    inflateState(estimate, {
      ...inflation,
      mayJump: true,
      isLevel: state === 'horizontalPosition' && this.#isHeightBacked,
    });
    agreement.isBelieved = false;
    agreement.disagreement = undefined;
    agreement.support = 0;
  }

  /** The gate weight below which the next measurement of `state` is rejected; above 1 if the source is excluded. */
  leastWeight(state = this.mainState): number {
    const [filter, { exclusion, ratio, wasRejected }] = [this.#filter, this.agreement(state)];
    if (isDiscredited(filter, this.#sensor)) return Infinity;
    if (exclusion && state === 'horizontalPosition' && filter.trajectory.now > exclusion.until && !this.#isKeptOut)
      return 1;
    if (exclusion || isExcluded(filter, this.#sensor)) return Infinity;
    if (state !== 'velocity' || filter.status.isYawHypothesis) return 0;
    // A slip that starts gently stays just outside the gate, where each reading would pull the filter far enough for the
    // next to pass too. So the gate is hard after a rejection, and sooner while measured positions can carry the filter.
    const hasPositions = isBacked(filter, { sensor: this.#sensor, state: 'horizontalPosition' });
    if (ratio <= 1) return hasPositions ? FIRST_WEIGHT : 0;
    return Number(hasPositions || wasRejected === true);
  }

  /** Records a measurement of `state` whose chi-square was `ratio` times the gate. */
  note(state: ObservedState, ratio: number, offset?: PoseOffset): void {
    const [filter, agreement] = [this.#filter, this.agreement(state)];
    const isMain = state === this.mainState;
    if (!isMain && isExcluded(filter, this.#sensor)) return;
    if (state === 'horizontalPosition' && isFrozen(filter, this.#sensor))
      agreement.frozenSince = filter.context.memory.repeats[this.#sensor].since;
    const isWrong = isMain && (isDiscredited(filter, this.#sensor) || (agreement.exclusion && this.#isKeptOut));
    // Real heights and constraints often lie a little outside the gate, and do no harm there.
    const tolerance = boundsDrift({ observes: [state] }) ? 1 : 2 * REJECTION_RATIO;
    judge(agreement, {
      now: filter.trajectory.now,
      ratio: isWrong ? Math.max(ratio, 2 * tolerance) : ratio,
      tolerance,
      offset,
      readmission: this.#readmissionOf(state, agreement),
    });
    agreement.wasRejected = ratio > (agreement.wasRejected ? 1 : REJECTION_RATIO);
  }

  /**
   * A sensor whose errors are larger than it states fits now and then, and would mislead the filter at each return. So
   * each relapse keeps it out for longer. Wheels slip again and again, and are sound in between.
   */
  #readmissionOf(state: ObservedState, { relapses = 0 }: Agreement): number {
    if (state === 'horizontalPosition') return 0;
    if (relapses === 0 || this.#filter.context.traitsOf(this.#sensor).isRollingFrame) return READMISSION_SECONDS;
    return Math.min(READMISSION_SECONDS * RELAPSE.factor ** relapses, RELAPSE.longest);
  }

  /** A frozen velocity fits whenever the robot happens to have that speed, and anything fits a filter without a heading. */
  get #isKeptOut(): boolean {
    const needsHeading = this.mainState === 'velocity' || this.mainState === 'heading';
    return isFrozen(this.#filter, this.#sensor) || (this.#filter.status.isYawHypothesis && needsHeading);
  }

  /** Whether another sensor keeps the height right, whatever happens to the rest of the estimate. */
  get #isHeightBacked(): boolean {
    return isBacked(this.#filter, { sensor: this.#sensor, state: 'height' });
  }

  /**
   * A height that keeps contradicting both the IMU and a sensor made for heights needs no trial, which a fault of the
   * horizontal position at the same time would block.
   */
  #excludeHeightIfOutvoted(): void {
    const [filter, agreement] = [this.#filter, this.agreement('height')];
    if (agreement.exclusion || !isDisagreeing(agreement) || !this.#isHeightBacked) return;
    const isSound = (sensor: string): boolean =>
      !isExcluded(filter, sensor) && !agreementOf(filter, { sensor, state: 'height' }).disagreement;
    if (sensorsWithDatum(filter).some(isSound)) agreement.exclusion = { until: filter.trajectory.now, fitSeconds: 0 };
  }

  /** Notes the variance of a position, beside that of the sensor's previous one. */
  notePrecision(variance: number, previous = variance): void {
    if (FAR_BETTER * variance < previous) this.agreement().support = 0;
  }

  /**
   * Gates a position's height by itself, so that a wrong height costs the height and not the position.
   * @param varianceOf the variance of a row's innovation
   */
  gateHeight(measurement: Measurement, gate: number, varianceOf: (row: Row) => number): Measurement {
    const row = measurement.rows.at(HEIGHT_ROW);
    if (
      !row ||
      this.mainState !== 'horizontalPosition' ||
      !this.#filter.context.traitsOf(this.#sensor).observes.includes('height')
    )
      return measurement;
    this.believe('height', { poses: measurement.poses, rows: [row] });
    const square = row.residual ** 2;
    const isLeftOut = this.agreement('height').exclusion !== undefined;
    // Most heights fit by their own variance alone, which spares the innovation's.
    const variance = gateRatio(square / row.variance, 1, gate) <= 1 ? row.variance : varianceOf(row);
    const weight = isLeftOut ? 0 : gateWeight(square / variance, 1, gate);
    const offset = { t: measurement.poses[0].t, offset: [0, 0, row.residual] as const, radians: 0 };
    // While the whole position is off, the height says nothing of its own, unless another sensor has the height.
    if (this.agreement().ratio <= 1 || this.#isHeightBacked)
      this.note('height', gateRatio(square / variance, 1, gate), offset);
    this.#excludeHeightIfOutvoted();
    if (weight === 1) return measurement;
    const raised = weight > 0 ? row.variance + variance * (1 / weight - 1) : IGNORED ** 2 * (square + variance);
    return withRowScale(measurement, HEIGHT_ROW, Math.sqrt(raised / row.variance));
  }
}
