import { innovationCovariance, type LinearSystem, type Update } from '../../math/kalman.js';
import type { Transform } from '../../math/se3.js';
import { last, SAME_INSTANT, type Stamped } from '../../math/time.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { type Arrivals, newestStamp, periodOf } from '../context/arrivals.js';
import { type Scatter, updateNoiseScale } from '../context/noise-scale.js';
import { count, noteInnovation, type Outcome } from '../context/packet-counts.js';
import { boundsDrift, type ObservedState } from '../context/sensor-traits.js';
import { addParameter, type EstimatedParameter, type ParameterPrior, removeParameter } from '../state/parameters.js';
import { syncCovariance } from '../state/state.js';
import { update } from '../state/update.js';
import { REACH } from '../trajectory/denoised.js';
import { type Calibration, mountOf } from './calibration.js';
import { type Agreement, type PoseOffset, poseOffsetOf } from './faults/agreement.js';
import { SensorJudge } from './faults/sensor-judge.js';
import { type FilterParts, noteAid } from './filter-parts.js';
import { gateRatio, gateWeight, REJECTION_RATIO, rejectionThreshold } from './gate.js';
import { recordInnovation } from './innovation-record.js';
import { linearize } from './linearize.js';
import { type Measurement, mountedPose, type SensorPose, withNoiseScale } from './measurement.js';
import type { SensorRecord } from './sensor-record.js';

/**
 * The most packets of one sensor that are fused at once. The rest follow with the next IMU samples, so that no call
 * takes long.
 */
const MOST_AT_ONCE = 32;

/** Updates one filter with one sensor's measurements: it gives poses, gates, fuses and keeps the sensor's record. */
export class Updater<Config extends AidingConfig = AidingConfig> {
  readonly name: string;
  readonly filter: FilterParts;
  readonly arrivals: Arrivals;
  readonly #record: SensorRecord;
  readonly #judge: SensorJudge;

  constructor(name: string, filter: FilterParts) {
    this.name = name;
    this.filter = filter;
    this.arrivals = filter.context.memory.arrivals[name];
    this.#record = filter.records[name];
    this.#judge = new SensorJudge(filter, name);
  }

  get config(): Config {
    return this.filter.context.rig.sensors[this.name] as Config;
  }

  get calibration(): Calibration {
    return this.#record.calibration;
  }

  /** T_imu_sensor */
  get mount(): Transform {
    return mountOf(this.#record.calibration);
  }

  get timeOffset(): number {
    return this.#record.calibration.timeOffset.values[0];
  }

  /** The factor by which the sensor's stated noise is raised. */
  get noiseScale(): number {
    return Math.min(this.#record.noiseScale.factor, this.config.maxNoiseScale);
  }

  /**
   * Values of the sensor's own in the state, which join it at the first call. They belong to the sensor's record, and so
   * are part of every copy of the filter that fault isolation makes.
   */
  parameter(name: string, prior: () => ParameterPrior): EstimatedParameter {
    return (this.#record.parameters[name] ??= addParameter(this.filter.trajectory.state, prior()));
  }

  /** The names of the sensor's own values that are in the state. */
  get parameterNames(): string[] {
    return Object.keys(this.#record.parameters);
  }

  /** Takes values of the sensor's own out of the state, if they are in it. */
  dropParameter(name: string): void {
    const { parameters } = this.#record;
    if (!Object.hasOwn(parameters, name)) return;
    removeParameter(this.filter.trajectory.state, parameters[name]);
    Reflect.deleteProperty(parameters, name);
  }

  /** How well the sensor's main state has agreed with the filter. */
  get agreement(): Agreement {
    return this.#judge.agreement();
  }

  /** A packet's stamp, counted from the filter's start and still on the sensor's clock. */
  stampOf(packet: Stamped): number {
    return packet.t - this.filter.status.epoch;
  }

  /** The sensor's pose at time `t`, which is on the IMU's clock and counted from the filter's start. */
  poseAt(t: number): SensorPose {
    return mountedPose(this.filter.trajectory.poseAt(t), this.mount);
  }

  /** Why the window has no pose for `t`, a past time on the IMU's clock; undefined if it has one. */
  missed(t: number): Outcome | undefined {
    if (t >= this.filter.trajectory.start - SAME_INSTANT) return undefined;
    return t < 0 ? 'beforeStart' : 'late';
  }

  /**
   * Takes from a sorted queue whatever the IMU has reached, and counts the outcome that `use` gives, if any. Returns the
   * number of packets that it took.
   */
  drain<Item extends Stamped & { packets?: number }>(
    queue: Item[],
    use: (item: Item, t: number) => Outcome | undefined,
    most = MOST_AT_ONCE,
  ): number {
    let packets = 0;
    // The Jacobian by a time offset needs the gyro on both sides.
    const reached = this.filter.trajectory.now + SAME_INSTANT - (this.calibration.timeOffset.block ? REACH : 0);
    for (let left = most; left > 0 && queue.length > 0 && queue[0].t + this.timeOffset <= reached; left--) {
      const [item] = queue.splice(0, 1);
      const t = item.t + this.timeOffset;
      const outcome = this.missed(t) ?? use(item, t);
      if (outcome) this.count(outcome, item.packets);
      packets += item.packets ?? 1;
    }
    return packets;
  }

  count(outcome: Outcome, packets = 1): void {
    count(this.#record.counts, outcome, packets);
  }

  linearize(measurement: Measurement): LinearSystem {
    return linearize(measurement, this.filter.trajectory, this.#record.calibration);
  }

  /**
   * A measurement's chi-square as a multiple of the gate, with nothing fused or recorded. It is for a sensor that knows a
   * harmless cause of its own outliers.
   */
  gateRatioOf(measurement: Measurement): number {
    const system = this.linearize(withNoiseScale(measurement, this.noiseScale));
    const chiSquare = update(this.filter.trajectory.state, system, () => 0)?.chiSquare ?? Infinity;
    return gateRatio(chiSquare, measurement.rows.length, this.config.gate);
  }

  /**
   * Gates and fuses one measurement.
   * @param weight a factor on the gate's weight
   */
  fuse(measure: () => Measurement, weight?: (measurement: Measurement, chiSquare: number) => number): Outcome {
    const [judge, { gate }] = [this.#judge, this.config];
    const state = judge.mainState;
    const stated = measure();
    judge.believe(state, stated);
    const { poses } = stated;
    const measurement = judge.gateHeight(withNoiseScale(stated, this.noiseScale), gate, (row) =>
      this.#varianceOf({ poses, rows: [row] }),
    );
    const result = this.#update(
      this.linearize(measurement),
      state,
      weight && ((chiSquare) => weight(stated, chiSquare)),
    );
    if (!result) return 'numeric';
    this.#reportUpdate(stated, result);
    const isPosition = state === 'horizontalPosition';
    if (isPosition) judge.notePrecision(stated.rows[0].variance, this.#record.innovation?.own[0]);
    recordInnovation(this.#record, stated, measurement, result, this.noiseScale, judge.agreement().wasRejected);
    const ratio = gateRatio(result.chiSquare, stated.rows.length, gate);
    judge.note(state, ratio, isPosition && ratio > 0.5 ? poseOffsetOf(stated) : undefined);
    return this.#conclude(result, stated);
  }

  /**
   * As `fuse`, for a measurement whose rows mean something else each time, so that their scatter cannot be followed.
   * @param surprise the chi-square that health is told, if the sensor has widened the covariance for this measurement
   */
  fuseMotion(measurement: Measurement, surprise?: number): Outcome {
    const result = this.#update(this.linearize(measurement));
    if (!result) return 'numeric';
    this.#reportUpdate(measurement, result);
    const degrees = measurement.rows.length;
    noteInnovation(this.#record.counts, (surprise ?? result.chiSquare) / degrees);
    if (!result.correction) {
      this.noteRejectedMotion();
      return 'gated';
    }
    this.noteFused(measurement.poses[0].t, measurement.isPartial);
    return 'fused';
  }

  /**
   * Gates and fuses a scan's pose in the stored map, and says whether it was fused. A scan that misses the map is no fault
   * of its sensor, so only agreement is recorded: it backs the filter as a measured position does.
   */
  fuseMap(measurement: Measurement): boolean {
    const result = this.#update(this.linearize(measurement));
    if (!result?.correction) return false;
    this.#judge.note('horizontalPosition', 0);
    this.#noteAid(measurement.poses[0].t);
    return true;
  }

  /** Gates and fuses a constraint that the sensor's presence implies. It is a source of its own, and has no packets to count. */
  fuseConstraint(measurement: Measurement): void {
    this.#judge.believe('constraint', measurement);
    const result = this.#update(this.linearize(measurement), 'constraint');
    if (!result) return;
    this.#reportUpdate(measurement, result, true);
    this.#judge.note('constraint', gateRatio(result.chiSquare, measurement.rows.length, this.config.gate));
  }

  /**
   * Records the scatter of the sensor's data against its stated noise, for a sensor that applies `noiseScale` itself.
   */
  noteScatter(scatter: Scatter, weight: number): void {
    updateNoiseScale(this.#record.noiseScale, [scatter], weight);
  }

  /** Records a chi-square for each degree of freedom, for a sensor that runs its own gate. */
  noteInnovation(normalised: number): void {
    noteInnovation(this.#record.counts, normalised * this.noiseScale ** 2);
    this.#report(1, normalised, 2 * Math.log(this.noiseScale));
  }

  /** Records a measurement that the sensor has rejected by itself. */
  noteRejected(): void {
    this.#report(1, Infinity, 0);
    this.#record.counts.rejections++;
    this.#judge.note(this.#judge.mainState, REJECTION_RATIO);
  }

  /** Records that nothing in an update fitted the filter's motion, for a sensor that runs its own gate. */
  noteRejectedMotion(): void {
    this.noteRejected();
    this.#judge.believe(this.#judge.mainState);
  }

  /** Records a fix that came before the heading was known: rejected with its `jump`, or else kept as a keyframe. */
  noteKeyframe(jump?: PoseOffset): void {
    this.#judge.note(this.#judge.mainState, jump ? REJECTION_RATIO : 0, jump);
    if (jump) this.#record.counts.rejections++;
    else this.noteKept();
  }

  /** Records a good measurement that can only help to find the heading, so that health does not take the sensor for idle. */
  noteKept(): void {
    const { counts } = this.#record;
    counts.kept = (counts.kept ?? 0) + 1;
  }

  /** Records a fused measurement of time `t`, for a sensor that runs its own gate. */
  noteFused(t: number, isPartial = false): void {
    this.#judge.note(this.#judge.mainState, 0);
    this.#noteAid(t, isPartial);
  }

  #report(degrees: number, chiSquare: number, widening: number, isConstraint = false): void {
    const { context, status } = this.filter;
    context.onInnovation?.({ sensor: this.name, isConstraint, degrees, chiSquare, widening }, status);
  }

  #reportUpdate({ rows }: Measurement, { chiSquare, logDeterminant }: Update, isConstraint = false): void {
    if (!this.filter.context.onInnovation) return;
    const stated = rows.reduce((sum, { variance }) => sum + Math.log(variance), 0);
    this.#report(rows.length, chiSquare, logDeterminant - stated, isConstraint);
  }

  #conclude({ correction }: Update, { poses, isPartial }: Measurement): Outcome {
    if (correction) this.#noteAid(last(poses).t, isPartial);
    else this.#record.counts.rejections++;
    return correction ? 'fused' : 'gated';
  }

  #noteAid(t: number, isPartial = false): void {
    const record = this.#record;
    record.acceptedAt = this.filter.trajectory.now;
    record.counts.lastFused = Math.max(record.counts.lastFused ?? -Infinity, this.filter.status.epoch + t);
    if (isPartial || !boundsDrift(this.filter.context.traitsOf(this.name))) return;
    const period = Math.max(periodOf(this.arrivals) ?? 1, this.filter.trajectory.clonePeriod);
    noteAid(this.filter, period - this.#silenceAfter(t));
  }

  /**
   * Seconds by which the sensor's next packet is overdue. A sensor that gathers data fuses the last of it, of time `t`,
   * long after falling silent.
   */
  #silenceAfter(t: number): number {
    const { delay, disorder } = this.arrivals;
    const newest = Math.max(this.stampOf({ t: newestStamp(this.arrivals, -Infinity) }) + this.timeOffset, t);
    return Math.max(this.filter.trajectory.now - newest - Math.max(delay ?? 0, 0) - disorder, 0);
  }

  /** The variance of the innovation of a measurement with one row. */
  #varianceOf(measurement: Measurement): number {
    const { data, dimension } = syncCovariance(this.filter.trajectory.state);
    return innovationCovariance(data, dimension, this.linearize(measurement))[0];
  }

  /** @param source the state whose source the measurement belongs to; none for a sensor that is only ever switched off */
  #update(system: LinearSystem, source?: ObservedState, weightOf?: (chiSquare: number) => number): Update | undefined {
    const least = source ? this.#judge.leastWeight(source) : 0;
    const degrees = system.residual.length;
    const { gate } = this.config;
    const { state } = this.filter.trajectory;
    let share = 1;
    const result = update(state, system, (chiSquare) => {
      share = weightOf?.(chiSquare) ?? 1;
      const weight = gateWeight(chiSquare, degrees, gate);
      return weight < least ? 0 : share * weight;
    });
    if (!result) return undefined;

    // A rejected measurement counts in full against a yaw hypothesis.
    this.filter.status.logLikelihood -=
      ((share || 1) * (Math.min(result.chiSquare, rejectionThreshold(degrees, gate)) + result.logDeterminant)) / 2;
    return result;
  }
}
