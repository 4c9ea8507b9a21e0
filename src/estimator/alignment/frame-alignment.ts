import { mulTransposed } from '../../math/mat3.js';
import { compose, toRows, type Transform } from '../../math/se3.js';
import { wrapAngle, yawOf } from '../../math/so3.js';
import { last } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';
import type { ResetReason } from '../../protocol/messages.js';
import { count, type Outcome } from '../context/packet-counts.js';
import { isBacked } from '../fusion/faults/sources.js';
import { driftVariance, type FilterParts } from '../fusion/filter-parts.js';
import type { Measurement } from '../fusion/measurement.js';
import type { Fix } from '../fusion/position-model.js';
import { hasOwnAxes } from '../fusion/published-frame.js';
import type { Updater } from '../fusion/updater.js';
import { augment, release } from '../state/covariance.js';
import { syncCovariance } from '../state/state.js';
import { changeFrame, inflateState, levelTransform } from '../state/world.js';
import { fitsNeighbours, leastOffset, NEIGHBOURS, QUORUM } from './consensus.js';
import { describeHeading, fitHeading, type HeadingFit, nameOfFrame } from './heading-fit.js';
import { type HeadingProgress, isHeadingFound } from './heading-progress.js';
import { headingInformationBound, type Keyframe, mostRedundant, moveToEnu } from './keyframes.js';
import { announceTurn, isHeadingDisputed, isHeadingMeasured, turnInPlace, yawVarianceOf } from './north.js';

export interface AlignmentMemory extends HeadingProgress {
  keyframes: Keyframe[];
  /** When the heading was last fitted. */
  triedAt: number;
  /** When the fixes were last compared with a heading from another sensor. */
  shiftTriedAt?: number;
  /** Whether no heading fitted the keyframes then. */
  isMisfit?: boolean;
  /** By sensor: its latest fixes, if none of them has fitted the keyframes. */
  dissent?: Map<string, { since: number; count: number }>;
  /** While an alignment to one pose or heading is unconfirmed: the measurements that fitted it, less those that did not. */
  poseVotes?: { sensor: string; lead: number };
  /** A sensor's wish for yaw hypotheses, with its guess of the turn to the global frame's axes. */
  splitRequest?: { sensor: string; yaw: number };
}

const FEWEST_KEYFRAMES = 4;
const MOST_KEYFRAMES = 30;
/** Fits are costly, and come seldom while the path is too short for headingSigma. */
const SECONDS_BETWEEN_FITS = { promising: 0.2, short: 2 };
/** A consensus gives way to this many times as many fixes against it, or else after recoverAfter. */
const OUTVOTING = 4;
/**
 * The start was wrong if these seconds and this count of fixes have no consensus, or if the keyframes of these seconds
 * have this chi-square for each degree of freedom.
 */
const FAILING = { seconds: 3, count: 6, misfit: 25 };
/** The lead in poses that confirms an alignment to one pose. */
const CONFIRMING_LEAD = 4;
/**
 * Once dead reckoning has drifted this far, in metres and in sigmas of a fix, following the fixes matters more than a
 * steady frame.
 */
const DRIFT_LIMIT = { metres: 5, sigmas: 5 };
/** A prior sigma of the yaw in radians, wide enough to have no effect on a fitted yaw. */
const UNKNOWN_YAW = 1;
/** Yaw hypotheses that have not found the heading follow the fixes after this many seconds of them. */
const LONGEST_UNALIGNED = 20;
/** Fixes overrule a heading from another sensor if they put it this many sigmas off. */
const OVERRULING_SIGMAS = 4;
const POSE_INFLATION = { position: 100, yaw: UNKNOWN_YAW };

export const createAlignmentMemory = (): AlignmentMemory => ({ keyframes: [], triedAt: -Infinity });

/** Aligns a filter that started in a local frame to the global frame in which its sensors measure positions. */
export class FrameAlignment {
  readonly #filter: FilterParts;
  readonly #memory: AlignmentMemory;

  constructor(filter: FilterParts, memory: AlignmentMemory) {
    this.#filter = filter;
    this.#memory = memory;
  }

  get isAligned(): boolean {
    return this.#filter.status.isAligned;
  }

  /** Whether fixes are coming, but the filter drifts away faster than they show the heading. */
  get isDriftingAway(): boolean {
    const { keyframes } = this.#memory;
    if (keyframes.length < FEWEST_KEYFRAMES || this.#memory.isMisfit) return false;
    const limit = Math.max(DRIFT_LIMIT.metres ** 2, DRIFT_LIMIT.sigmas ** 2 * last(keyframes).variance[0]);
    const isOverdue = this.#filter.status.isYawHypothesis && last(keyframes).t - keyframes[0].t > LONGEST_UNALIGNED;
    return (isOverdue || driftVariance(this.#filter) > limit) && this.#consensuses().length > 0;
  }

  /** Asks for yaw hypotheses, for a sensor that measures in the global frame's axes but does not show the heading at once. */
  requestSplit(sensor: string, yaw: number): void {
    this.#memory.splitRequest = { sensor, yaw };
  }

  /** The open request for yaw hypotheses, which is then closed. */
  takeSplitRequest(): AlignmentMemory['splitRequest'] {
    const { splitRequest } = this.#memory;
    if (splitRequest) this.#memory.splitRequest = undefined;
    return splitRequest;
  }

  /** Turns the filter by the residual of one measured heading. The caller fuses that heading afterwards. */
  turnToHeading(sensor: string, yaw: number): void {
    announceTurn(this.#filter, sensor, turnInPlace(this.#filter, yaw, UNKNOWN_YAW));
    this.#memory.poseVotes = { sensor, lead: 0 };
  }

  keyframesOf(sensor: string): number {
    return this.#own(sensor).length;
  }

  /** Drops a sensor's keyframes without counting them. */
  forget(sensor: string): void {
    for (const keyframe of this.#own(sensor)) this.#remove(keyframe);
    this.#memory.dissent?.delete(sensor);
  }

  /** Lays the level frame at a position in ENU that a sensor has measured, unless something rests on that frame. */
  levelAt(sensor: string, enu: Vec3): void {
    const { context, status } = this.#filter;
    const { length } = this.#memory.keyframes;
    // A fork that is aligned anew shares the level frame with the published filter.
    if (status.frame === 'enu' || context.globalFrame !== 'enu') return;
    if (!status.isAligned && length < QUORUM && length === this.keyframesOf(sensor)) context.level.moveTo(enu);
  }

  /**
   * Keeps a fix as a keyframe, and aligns as soon as the keyframes give the heading. `measurement` models the sensor's
   * position. True if the fix is part of a consensus.
   */
  addKeyframe(updater: Updater, { enu: place, sigma }: Fix, measurement: Measurement): boolean {
    const { state } = this.#filter.trajectory;
    const { keyframes } = this.#memory;
    const { columns, H } = updater.linearize(measurement);
    const [{ t, p, imu }] = measurement.poses;
    const point = {
      p,
      block: augment(
        syncCovariance(state),
        columns,
        H,
        [0, 1, 2].map(() => imu.variance.position),
      ),
    };
    const horizontal = (sigma[0] ** 2 + sigma[1] ** 2) / 2;
    // A fork that is aligned anew keeps a height that another sensor has borne out.
    const keepsHeight =
      this.#filter.status.frame !== 'local' && isBacked(this.#filter, { sensor: updater.name, state: 'height' });
    const enu: Vec3 = keepsHeight ? [place[0], place[1], p[2]] : place;
    state.points.push(point);
    keyframes.push({ sensor: updater.name, t, point, enu, variance: [horizontal, horizontal, sigma[2] ** 2] });
    if (!this.#joinsConsensus(updater)) return false;
    if (keyframes.length > MOST_KEYFRAMES) this.#remove(mostRedundant(keyframes, NEIGHBOURS), 'unaligned');
    const isConfirmed = this.keyframesOf(updater.name) >= QUORUM;
    this.#alignIfKnown(updater);
    return isConfirmed;
  }

  /** Records the heading's sigma, and says whether it is good enough for the frame to become global. */
  noteHeading(sigma: number): boolean {
    const { context, trajectory } = this.#filter;
    const { headingSigma, maxHeadingScale } = context.settings;
    // A sensor of heading gives all that it can at once, so waiting for progress gains nothing.
    if (sigma <= maxHeadingScale * headingSigma && !hasOwnAxes(this.#filter) && isHeadingMeasured(this.#filter))
      return true;
    return isHeadingFound(this.#memory, sigma, trajectory.now, context.settings);
  }

  /** Aligns from one measured pose, which gives both heading and position. The caller fuses that pose afterwards. */
  alignToPose(sensor: string, estimated: Transform, measured: Transform): void {
    const { context } = this.#filter;
    const { state } = this.#filter.trajectory;
    const T_new_old = levelTransform(yawOf(mulTransposed(measured.R, estimated.R)), estimated.p, measured.p);
    changeFrame(state, T_new_old);
    inflateState(state, POSE_INFLATION);
    this.#removeAll('unaligned');
    this.#memory.poseVotes = { sensor, lead: 0 };
    const published = context.globalFrame === 'enu' ? compose(context.level.T_enu_level, T_new_old) : T_new_old;
    this.#declare(sensor, published, `Aligned to the frame of ${sensor}.`);
  }

  /** Declares the map's frame for a filter that has been moved to its place there. */
  declareMap(sensor: string, T_new_old: Transform, message: string): void {
    const { status } = this.#filter;
    this.#removeAll('unaligned');
    status.isYawHypothesis = false;
    delete status.pivot;
    delete this.#memory.poseVotes;
    this.#declare(sensor, T_new_old, message, 'map');
  }

  /** Undoes an alignment to one pose or heading if the next ones contradict it, so that the one after them aligns again. */
  noteOutcome(sensor: string, outcome: Outcome): void {
    const { poseVotes: votes } = this.#memory;
    if (votes?.sensor !== sensor) return;
    votes.lead += outcome === 'fused' ? 1 : -1;
    const { status } = this.#filter;
    if (votes.lead < 0 && status.isTurned) delete status.isTurned;
    else if (votes.lead < 0) Object.assign(status, { isAligned: false, frame: 'local' });
    if (votes.lead < 0 || votes.lead >= CONFIRMING_LEAD) this.#memory.poseVotes = undefined;
  }

  /** Moves the state into ENU from a prior on the yaw, and returns T_enu_local. */
  fuseKeyframes(yaw: number, yawSigma: number): Transform | undefined {
    const { context, status, trajectory } = this.#filter;
    const keyframes = this.#agreeing();
    for (const other of this.#memory.keyframes.filter((each) => !keyframes.includes(each)))
      this.#remove(other, 'gated');
    const alignment = moveToEnu(trajectory.state, keyframes, yaw, yawSigma);
    this.#removeAll(alignment ? 'fused' : 'numeric');
    delete status.isTurned;
    delete this.#memory.poseVotes;
    status.logLikelihood = alignment?.logLikelihood ?? -Number.MAX_VALUE;
    if (!alignment) status.failure = { message: 'The alignment to ENU could not be computed' };
    if (context.globalFrame === 'map') return alignment?.T_enu_local;
    return alignment && compose(context.level.T_enu_level, alignment.T_enu_local);
  }

  #own(sensor: string): Keyframe[] {
    return this.#memory.keyframes.filter((keyframe) => keyframe.sensor === sensor);
  }

  /** Each sensor's keyframes, for the sensors that have a consensus. */
  #consensuses(): Keyframe[][] {
    return this.#filter.context.aiding.map(([name]) => this.#own(name)).filter(({ length }) => length >= QUORUM);
  }

  /** The keyframes to align to: those of every consensus, or of the best one if they contradict each other. */
  #agreeing(): Keyframe[] {
    const groups = this.#consensuses();
    const misfitOf = (keyframes: Keyframe[]): number =>
      fitHeading(this.#filter.trajectory.state, keyframes)?.misfit ?? Infinity;
    if (groups.length < 2 || misfitOf(groups.flat()) <= FAILING.misfit) return groups.flat();
    return groups.reduce((best, group) => (misfitOf(group) < misfitOf(best) ? group : best));
  }

  /** Tests the newest keyframe against its sensor's others. If they disagree, the side with less support is dropped. */
  #joinsConsensus(updater: Updater): boolean {
    const { context, trajectory } = this.#filter;
    const own = this.#own(updater.name);
    const [earlier, newest] = [own.slice(0, -1), last(own)];
    const dissent = (this.#memory.dissent ??= new Map<string, { since: number; count: number }>());
    const run = dissent.get(updater.name) ?? { since: newest.t, count: 0 };
    if (fitsNeighbours(trajectory.state, own, run.count)) {
      dissent.delete(updater.name);
      updater.noteKeyframe();
      return true;
    }
    dissent.set(updater.name, run);
    run.count++;
    const seconds = newest.t - run.since;
    if (earlier.length < QUORUM) {
      this.#remove(own[0], 'gated');
      updater.noteKeyframe();
      if (seconds >= FAILING.seconds && run.count >= FAILING.count && this.#consensuses().length === 0)
        this.#fail(updater.name);
    } else if (seconds >= context.settings.recoverAfter || run.count > OUTVOTING * earlier.length) {
      for (const keyframe of earlier) this.#remove(keyframe, 'gated');
      dissent.delete(updater.name);
      updater.noteKeyframe();
    } else {
      updater.noteKeyframe({ t: newest.t, offset: leastOffset(own), radians: 0 });
      this.#remove(newest, 'gated');
    }
    return false;
  }

  #fail(sensor: string): void {
    const message = `The fixes of ${sensor} do not fit the motion since the start`;
    this.#filter.status.failure = { reason: 'heading', message, sensor };
  }

  #isFitDue(): boolean {
    const { keyframes, triedAt } = this.#memory;
    const { context, trajectory } = this.#filter;
    const { headingSigma, maxHeadingScale } = context.settings;
    const seconds = trajectory.now - triedAt;
    if (seconds < SECONDS_BETWEEN_FITS.promising) return false;
    if (headingInformationBound(keyframes, ({ enu }) => enu) >= headingSigma ** -2) return true;
    // The noise of a parked robot's fixes would pass for a short path, so the local path is measured.
    return (
      seconds >= SECONDS_BETWEEN_FITS.short &&
      headingInformationBound(keyframes, ({ point }) => point.p) >= (maxHeadingScale * headingSigma) ** -2
    );
  }

  #alignIfKnown(updater: Updater): void {
    const memory = this.#memory;
    const { state, now } = this.#filter.trajectory;
    const { headingSigma } = this.#filter.context.settings;
    if (this.#filter.status.isYawHypothesis || this.#shiftIfTurned(updater) || !this.#isFitDue()) return;
    const keyframes = this.#agreeing();
    if (keyframes.length < FEWEST_KEYFRAMES) return;
    memory.triedAt = now;
    const fit = fitHeading(state, keyframes);
    if (!fit) return;
    memory.isMisfit = fit.misfit > FAILING.misfit;
    if (memory.isMisfit) {
      if (last(keyframes).t - keyframes[0].t >= FAILING.seconds) this.#fail(last(keyframes).sensor);
      return;
    }
    // The misfit has scaled the whole sigma, but noisy fixes do not make the mount or the gyro worse. So only the fixes
    // are widened.
    const mayRefit = fit.sigma > headingSigma && fit.sigma ** 2 <= fit.misfit * headingSigma ** 2;
    const best = (mayRefit ? fitHeading(state, keyframes, fit.misfit) : undefined) ?? fit;
    if (this.noteHeading(best.sigma)) this.#alignToFixes(updater, keyframes, best, UNKNOWN_YAW);
  }

  /** Aligns a filter that has its heading from another sensor, unless the fixes contradict that heading. */
  #shiftIfTurned(updater: Updater): boolean {
    const { status, context, trajectory } = this.#filter;
    const { headingSigma, maxHeadingScale } = context.settings;
    if (!status.isTurned || this.#memory.poseVotes || isHeadingDisputed(this.#filter)) return false;
    const sigma = Math.sqrt(yawVarianceOf(this.#filter));
    const isDue = trajectory.now - (this.#memory.shiftTriedAt ?? -Infinity) >= SECONDS_BETWEEN_FITS.promising;
    const keyframes = isDue && sigma <= maxHeadingScale * headingSigma ? this.#agreeing() : [];
    if (keyframes.length === 0) return false;
    this.#memory.shiftTriedAt = trajectory.now;
    const fit = fitHeading(trajectory.state, keyframes);
    if (!fit || Math.abs(wrapAngle(fit.yaw)) > OVERRULING_SIGMAS * Math.hypot(fit.sigma, sigma)) return false;
    this.#alignToFixes(updater, keyframes, { ...fit, yaw: 0, sigma }, 0);
    return true;
  }

  #alignToFixes(updater: Updater, keyframes: Keyframe[], { yaw, sigma }: HeadingFit, yawPrior: number): void {
    const frame = nameOfFrame(this.#filter.context);
    const message = `Aligned to ${frame} with ${keyframes.length} fixes; ${describeHeading(sigma)}.`;
    const { t } = last(this.#memory.keyframes);
    const T_enu_local = this.fuseKeyframes(yaw, yawPrior);
    if (!T_enu_local) return;
    updater.noteFused(t);
    this.#declare(updater.name, T_enu_local, message);
  }

  #declare(sensor: string, T_new_old: Transform, message: string, reason: ResetReason = 'heading'): void {
    const { context, status, trajectory } = this.#filter;
    status.isAligned = true;
    delete status.isTurned;
    status.frame = context.globalFrame;
    const t = status.epoch + trajectory.now;
    status.events.push({ t, code: 'aligned', reason, sensor, message, T_new_old: toRows(T_new_old) });
  }

  #removeAll(outcome: Outcome): void {
    for (const keyframe of [...this.#memory.keyframes]) this.#remove(keyframe, outcome);
  }

  #remove(keyframe: Keyframe, outcome?: Outcome): void {
    const { state } = this.#filter.trajectory;
    const { keyframes } = this.#memory;
    release(state.covariance, keyframe.point.block);
    state.points.splice(state.points.indexOf(keyframe.point), 1);
    keyframes.splice(keyframes.indexOf(keyframe), 1);
    if (outcome) count(this.#filter.records[keyframe.sensor].counts, outcome);
  }
}
