import type { LinearSystem, Update } from '../../math/kalman.js';
import type { Transform } from '../../math/se3.js';
import { average } from '../../math/statistics.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { type Arrivals, periodOf } from '../health/arrivals.js';
import { count, noteInnovation, type Outcome, type Tally } from '../health/tally.js';
import type { Session } from '../session.js';
import { totalVariance } from '../state/covariance.js';
import { partOf } from '../state/state.js';
import { update } from '../state/update.js';
import { SAME_INSTANT, type Stamped } from '../time.js';
import { REACH } from '../trajectory/steady.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { type Calibration, mountOf } from './calibration.js';
import { type Discord, followDiscord } from './discord.js';
import { extendStreak, gateWeight, type Miss, missOf, rejectionThreshold, type Streak } from './gate.js';
import { linearize } from './linearize.js';
import { type Measurement, mountedPose, type SensorPose, withNoiseScale } from './measurement.js';
import { doubtFor, doubtOfMotion, FEWEST_REJECTIONS, recover, type Sight } from './recovery.js';
import { leastWeight } from './slip.js';
import type { Standing } from './standing.js';
import { type Innovation, type Scatter, scatterBetween, weigh, type Weighing } from './weighing.js';

/** Of a sensor's packets that fall due together. The rest follow with the next samples, so that no packet takes long. */
const MOST_AT_ONCE = 32;

export interface PortMemory {
  readonly calibration: Calibration;
  readonly tally: Tally;
  readonly sight: Sight;
  /** When a measurement last passed the gate. */
  acceptedAt: number;
  streak?: Streak;
  discord?: Discord;
  /** Since when all its measurements have been outside the gate, whether fused or not. */
  outsideSince?: number;
  readonly weighing: Weighing;
  /** The last one, to compare the next with. */
  innovation?: Innovation;
}

/** The parts of one filter. */
export interface FilterParts {
  readonly session: Session;
  readonly trajectory: Trajectory;
  readonly standing: Standing;
  readonly ports: Readonly<Record<string, PortMemory>>;
}

/** Seconds after a measurement falls due before the filter counts as dead reckoning. */
const GRACE = 0.75;

/** Marks the filter as tracking until the next measurement, `period` seconds on, is overdue. */
export function noteAid({ standing, trajectory }: FilterParts, period: number): void {
  const { covariance, imu } = trajectory.state;
  standing.aidedUntil = Math.max(standing.aidedUntil, trajectory.now + period + GRACE);
  standing.aidedVariance = totalVariance(covariance, partOf(imu, 'position'));
}

/** The variance that the position has gathered since the filter was last aided; 0 while it is tracking. */
export function driftVariance({ standing, trajectory }: FilterParts): number {
  if (trajectory.now <= standing.aidedUntil) return 0;
  const { covariance, imu } = trajectory.state;
  return totalVariance(covariance, partOf(imu, 'position')) - standing.aidedVariance;
}

const outcomeOf = (result?: Update): Outcome => (result ? (result.correction ? 'fused' : 'gated') : 'numeric');

/** A sensor's connection to a filter: poses out, measurements in, with the gate and the status record between. */
export class Port<Config extends AidingConfig = AidingConfig> {
  readonly name: string;
  readonly filter: FilterParts;
  readonly #memory: PortMemory;

  constructor(name: string, filter: FilterParts) {
    this.name = name;
    this.filter = filter;
    this.#memory = filter.ports[name];
  }

  get config(): Config {
    return this.filter.session.rig.sensors[this.name] as Config;
  }

  get arrivals(): Arrivals {
    return this.filter.session.memory.arrivals[this.name];
  }

  get calibration(): Calibration {
    return this.#memory.calibration;
  }

  /** T_imu_sensor */
  get mount(): Transform {
    return mountOf(this.#memory.calibration);
  }

  get timeOffset(): number {
    return this.#memory.calibration.timeOffset.values[0];
  }

  /** The factor on its stated noise. */
  get noiseScale(): number {
    return Math.min(this.#memory.weighing.factor, this.config.maxNoiseScale);
  }

  /** A packet's stamp, counted from the filter's start and still on the sensor's clock. */
  stampOf(packet: Stamped): number {
    return packet.t - this.filter.standing.epoch;
  }

  /** @param t on the IMU's clock */
  poseAt(t: number): SensorPose {
    return mountedPose(this.filter.trajectory.poseAt(t), this.mount);
  }

  /** Why the window has no pose for `t`, a past time on the IMU's clock; undefined if it has one. */
  missed(t: number): Outcome | undefined {
    if (t >= this.filter.trajectory.start - SAME_INSTANT) return undefined;
    return t < 0 ? 'beforeStart' : 'late';
  }

  /** Takes from a sorted queue whatever the IMU has reached, and counts the outcome that `use` gives, if any. */
  drain<Item extends Stamped>(
    queue: Item[],
    use: (item: Item, t: number) => Outcome | undefined,
    most = MOST_AT_ONCE,
  ): void {
    // The Jacobian by a time offset needs the gyro on both sides.
    const reached = this.filter.trajectory.now + SAME_INSTANT - (this.calibration.timeOffset.block ? REACH : 0);
    for (let left = most; left > 0 && queue.length > 0 && queue[0].t + this.timeOffset <= reached; left--) {
      const [item] = queue.splice(0, 1);
      const t = item.t + this.timeOffset;
      const outcome = this.missed(t) ?? use(item, t);
      if (outcome) this.count(outcome);
    }
  }

  count(outcome: Outcome, packets = 1): void {
    count(this.#memory.tally, outcome, packets);
  }

  linearize(measurement: Measurement): LinearSystem {
    return linearize(measurement, this.filter.trajectory, this.#memory.calibration);
  }

  /**
   * Gates and fuses the sensor's own measurement. It is made again if the filter has to doubt itself first.
   * @param worth a factor on the gate's weight
   */
  fuse(measure: () => Measurement, worth?: (measurement: Measurement, chiSquare: number) => number): Outcome {
    const memory = this.#memory;
    const { now } = this.filter.trajectory;
    const measurement = measure();
    const { t } = measurement.poses[measurement.poses.length - 1];
    const system = this.linearize(withNoiseScale(measurement, this.noiseScale));
    const result = this.#update(
      system,
      undefined,
      worth && ((chiSquare) => worth(measurement, chiSquare)),
      leastWeight(this.filter, this.name),
    );
    if (!result) return 'numeric';
    this.#weighBy(measurement, result);
    const isInside = gateWeight(result.chiSquare, system.residual.length, this.config.gate) === 1;
    memory.outsideSince = isInside ? undefined : (memory.outsideSince ?? now);
    const outcome = outcomeOf(result);
    if (outcome === 'fused') this.noteFused(t, isInside);
    if (outcome !== 'gated') return outcome;
    const sigmas = measurement.rows.map(({ residual, variance }) => residual / Math.sqrt(variance));
    this.#noteRejected(sigmas, memory.sight === 'place' ? missOf(measurement) : undefined);
    return recover(this.filter, this.name, (seconds) => doubtFor(memory.sight, measurement, seconds))
      ? this.fuse(measure, worth)
      : outcome;
  }

  /** As `fuse`, for a measurement whose rows mean something else each time, so that rejections cannot be compared. */
  fuseMotion(measurement: Measurement): Outcome {
    const outcome = this.apply(this.linearize(measurement), this.#memory.tally);
    if (outcome === 'fused') this.noteFused(measurement.poses[0].t);
    if (outcome === 'gated') this.noteRejectedMotion();
    return outcome;
  }

  /** Gates and fuses something that the sensor's presence implies. The status record does not see it. */
  assume(measurement: Measurement): void {
    this.apply(this.linearize(measurement));
  }

  /** For a sensor that applies `noiseScale` itself: the scatter of its data, against the stated noise. */
  noteScatter(scatter: Scatter, weight: number): void {
    weigh(this.#memory.weighing, [scatter], weight);
  }

  /** For a sensor that gates for itself: a chi-square for each degree of freedom. */
  noteInnovation(normalised: number): void {
    noteInnovation(this.#memory.tally, normalised * this.noiseScale ** 2);
  }

  /** For a sensor that gates for itself: nothing that it saw fitted the filter's motion. */
  noteRejectedMotion(): void {
    this.#noteRejected([1]);
    recover(this.filter, this.name, () => doubtOfMotion(this.filter.trajectory.state));
  }

  /** For a fix that is judged before the heading is known: it has jumped by this much, or it is kept. */
  noteKeyframe(jump?: Miss): void {
    const memory = this.#memory;
    if (jump) return this.#noteRejected([1], jump);
    memory.streak = undefined;
    memory.tally.kept = (memory.tally.kept ?? 0) + 1;
  }

  /** @param isInside the gate, and not only near it */
  noteFused(t: number, isInside = true): void {
    const memory = this.#memory;
    memory.streak = undefined;
    if (memory.discord) this.#vote(isInside ? -1 : 0);
    memory.acceptedAt = this.filter.trajectory.now;
    memory.tally.lastFused = Math.max(memory.tally.lastFused ?? -Infinity, this.filter.standing.epoch + t);
    if (memory.sight === 'constraint') return;
    const period = Math.max(periodOf(this.arrivals) ?? 1, this.filter.trajectory.clonePeriod);
    noteAid(this.filter, period - this.#silenceAfter(t));
  }

  apply(system: LinearSystem, tally?: Tally): Outcome {
    return outcomeOf(this.#update(system, tally));
  }

  /** Seconds since its newest packet came. Wheels and cameras fuse their last data, of time `t`, long after that. */
  #silenceAfter(t: number): number {
    const { recent, delay, disorder } = this.arrivals;
    const newest = Math.max(this.stampOf(recent.at(-1) ?? { t: -Infinity }) + this.timeOffset, t);
    return Math.max(this.filter.trajectory.now - newest - Math.max(delay ?? 0, 0) - disorder, 0);
  }

  #noteRejected(sigmas: number[], miss?: Miss): void {
    const memory = this.#memory;
    memory.tally.rejections++;
    memory.streak = extendStreak(memory.streak, sigmas, this.filter.trajectory.now, miss);
    if (memory.sight === 'motion') this.#vote(memory.streak.count > 1 ? 1 : 0);
  }

  #vote(vote: number): void {
    const { now, state } = this.filter.trajectory;
    this.#memory.discord = followDiscord(this.#memory.discord, vote, now, state.imu.v);
  }

  #weighBy({ rows }: Measurement, { variances, chiSquare }: Update): void {
    const memory = this.#memory;
    const own = rows.map(({ variance }) => variance);
    const other = own.map((variance, i) => Math.max(variances[i] - variance * this.noiseScale ** 2, 0));
    const innovation = { residuals: rows.map(({ residual }) => residual), own, other };
    // Health speaks of the noise as it is stated.
    const raised = average(own.map((variance, i) => Math.max(variances[i] / (variance + other[i]), 1)));
    noteInnovation(memory.tally, (raised * chiSquare) / rows.length);
    // Rejections that keep to one direction come from a fault, and how fast that grows is not noise.
    if (memory.innovation?.own.length === own.length && (memory.streak?.count ?? 0) < FEWEST_REJECTIONS)
      weigh(memory.weighing, scatterBetween(memory.innovation, innovation));
    memory.innovation = innovation;
  }

  /** @param least the gate's weight under which it is rejected */
  #update(system: LinearSystem, tally?: Tally, worth?: (chiSquare: number) => number, least = 0): Update | undefined {
    const degrees = system.residual.length;
    const { gate } = this.config;
    const { state } = this.filter.trajectory;
    let share = 1;
    const result = update(state, system, (chiSquare) => {
      share = worth?.(chiSquare) ?? 1;
      const weight = gateWeight(chiSquare, degrees, gate);
      return weight < least ? 0 : share * weight;
    });
    if (!result) return undefined;
    if (tally) noteInnovation(tally, result.chiSquare / degrees);
    // A rejection counts in full against a guess at the heading.
    this.filter.standing.logLikelihood -=
      ((share || 1) * (Math.min(result.chiSquare, rejectionThreshold(degrees, gate)) + result.logDeterminant)) / 2;
    return result;
  }
}
